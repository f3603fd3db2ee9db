/**:
  ros__parameters:
    job: nonlinear
    format_version: 1
    use_sim_time: true
    period: 0.5
    model: two_tanks.py:problem
    safe_input: [0.0]

/**/nonlinear_simulator:
  ros__parameters:
    steps: 100
    initial_state: [0.1, 0.05]
    true_parameters: [2.1]
