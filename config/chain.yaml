# Bring a swinging chain of five balls to rest by moving its end, beside a soft wall.
/**:
  ros__parameters:
    job: nonlinear
    format_version: 1
    use_sim_time: true
    period: 0.2
    model: symmpc_ros.apps.nonlinear.models:chain
    safe_input: [0.0, 0.0, 0.0]

/**/nonlinear_simulator:
  ros__parameters:
    steps: 60
    initial_push: [-1.0, 1.0, 1.0]
    true_parameters: [0.0335]  # A ball's mass. The controller believes in 0.033 kg.
    noise: 0.0002
