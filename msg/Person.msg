# A person as tracked points, with a ball round each point and a capsule along each limb.

string id
float64[] points   # x, y and z of each, always in the same order; NaN while one is hidden
float64[] radii    # m; one for each point, and a limb takes the larger of its two
uint32[] limbs     # pairs of indices of points
float64 max_speed  # m/s, of any point; 0: the parameter person_speed
