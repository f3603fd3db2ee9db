# A hot day in a building of 200 rooms, whose chiller cannot meet the afternoon's load.
/**:
  ros__parameters:
    job: linear
    format_version: 1
    use_sim_time: true
    period: 900.0
    model: models/zones.yaml

/**/linear_mpc:
  ros__parameters:
    horizon: 24
    offset_free: true
    noise_ratio: 0.3

/**/linear_simulator:
  ros__parameters:
    steps: 96
    goal_error: 0.2
    model_error: 0.1
    input_offset: 0.1
    noise: 0.02
    initial_state: [23.5]
    initial_spread: [1.0, 0.5, 0.0]
    reference_spread: [1.0]
    disturbance_mean: [0.85, 28.0]
    disturbance_swing: [0.5, 4.0]
    disturbance_shift: [0.12, 0.0]
