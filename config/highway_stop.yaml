# Plexe's standard test: eight like cars at 100 km/h. A person swings the leader's speed at 0.2 Hz,
# and then brakes at 8 m/s² with no warning.
/**:
  ros__parameters:
    job: highway
    format_version: 1
    use_sim_time: true
    vehicles: 8
    lengths: [4.0]
    lags: [0.5]
    delays: [0.0]
    jerks: [1000.0]
    brakings: [8.0]
    set_speeds: [35.0, 35.0, 35.0, 35.0, 35.0, 35.0, 35.0, 27.78]
    gain_tolerance: 0.0
    push_tolerance: 0.0
    range_tolerance: 0.0
    speed_tolerance: 0.0

/**/highway_vehicle:
  ros__parameters:
    braking_ahead: 8.0
    standstill_gap: 2.0
    time_gap: 0.75
    acc_time_gap: 0.75

/**/highway_simulator:
  ros__parameters:
    steps: 800
    mismatch: 0.0
    initial_speeds: [27.78]
    initial_gaps: [30.0]
    person: true
    swing: 2.78
    swing_from: 20.0
    brake_at: 65.0
    brake_with: 8.0
