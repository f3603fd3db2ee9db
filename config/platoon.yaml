# The paper's platoon: seven vehicles with uneven gaps drive to a goal, and line up 5 m apart.
/**:
  ros__parameters:
    job: platoon
    format_version: 1
    use_sim_time: true
    period: 0.1
    slots: 10
    vehicles: 7
    spacing: 5.0
    min_gap: 0.0
    mode_speeds: [-5.55, -0.278, 5.55, 13.9]
    drags: [0.25, 0.05, 0.25]
    gains: [0.5, 1.0, 0.8]
    input_limits: [2.0]
    disturbance: 0.05
    distance: 60.0

/**/platoon_vehicle:
  ros__parameters:
    horizon: 30
    threshold: 1.0
    events_per_step: 3
    failure_limit: 100
    fault_start: 78

/**/platoon_simulator:
  ros__parameters:
    steps: 3000
    initial_gaps: [3.0, 12.0, 2.0, 9.0, 15.0, 2.5]
