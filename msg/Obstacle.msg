# A convex obstacle, and where it will be. A polytope is the points p with normal . p <= offset
# for each of its faces. Normals need not have unit length.

string id

float64[] normals  # x, y and z of each face, polytope after polytope
float64[] offsets  # one for each face
uint32[] faces     # how many each polytope has; empty if there is only one polytope

float64 time_step               # s; the first polytope holds at the stamp, the others this far apart
geometry_msgs/Vector3 velocity  # m/s; the last polytope moves on at this
