# Four different cars follow a drive cycle. Each chooses its gear and throttle, and keeps 25 m.
# The gears are those of Corona and De Schutter's small car, with the first extended to rest.
/**:
  ros__parameters:
    job: platoon_gears
    format_version: 1
    use_sim_time: true
    period: 0.25
    vehicles: 4
    min_gap: 25.0
    standstill_gap: 30.0
    time_gap: 2.0
    speed_profile: profiles/commute.csv
    gear_forces: [4057.0, 2945.0, 2116.0, 1607.0, 1166.0, 838.0]
    gear_min_speeds: [0.0, 5.43, 7.56, 9.96, 13.70, 19.10]
    gear_max_speeds: [9.46, 13.04, 18.15, 23.90, 32.93, 45.84]
    masses: [1400.0, 950.0, 1150.0, 800.0]
    strengths: [1.5, 1.25, 1.3, 1.0]
    final_drives: [1.1, 0.95, 1.05, 1.0]
    drags: [0.7, 0.45, 0.55, 0.5]
    brakes: [6.0, 7.0, 6.5, 6.5]
    disturbance: 0.5

/**/geared_vehicle:
  ros__parameters:
    horizon: 15
    step_time: 1.0
    speed_weights: [0.8, 1.0, 1.2, 2.0]
    gap_weights: [0.2, 0.3, 0.25]
    throttle_weights: [1.5, 0.8, 1.2, 1.0]
    fault_start: 160

/**/gears_simulator:
  ros__parameters:
    steps: 20000
    initial_gaps: [34.0, 27.0, 42.0]
