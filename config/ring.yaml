# Raise a ring of coupled pendulums, and hold each at an angle of its own.
/**:
  ros__parameters:
    job: linear
    format_version: 1
    use_sim_time: true
    period: 0.05
    model: models/ring.yaml

/**/linear_mpc:
  ros__parameters:
    horizon: 20
    offset_free: true
    noise_ratio: 0.05

/**/linear_simulator:
  ros__parameters:
    steps: 100
    goal_error: 0.01
    model_error: 0.1
    input_offset: 0.3
    noise: 0.0002
    initial_spread: [0.25, 0.0]
    reference_spread: [0.1]
