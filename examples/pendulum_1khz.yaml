# Balance the pendulum on the wall clock, with 20 solves and 1000 commands a second, and push it.
/**:
  ros__parameters:
    job: nonlinear
    format_version: 1
    period: 0.05
    commands_per_period: 50
    model: symmpc_ros.apps.nonlinear.models:pendulum
    safe_input: [0.0]

/**/nonlinear_simulator:
  ros__parameters:
    steps: 120
    true_parameters: [0.12]  # The pole's mass. The controller believes in 0.1 kg.
    measure_every: 4  # The sensor runs at 250 Hz.
    noise: 0.0002
    push: [20.0]  # Newtons on the cart.
    push_time: 2.0
    push_duration: 0.2
