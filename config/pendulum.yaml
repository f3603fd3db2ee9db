# Swing a pendulum up from hanging, by the force on its cart, and balance it.
/**:
  ros__parameters:
    job: nonlinear
    format_version: 1
    use_sim_time: true
    period: 0.05
    model: symmpc_ros.apps.nonlinear.models:pendulum
    safe_input: [0.0]

/**/nonlinear_simulator:
  ros__parameters:
    steps: 120
    initial_state: [0.0, 3.14159, 0.0, 0.0]
    true_parameters: [0.12]  # The pole's mass. The controller believes in 0.1 kg.
    noise: 0.0002
