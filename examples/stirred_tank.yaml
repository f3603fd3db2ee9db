# symmpc run examples/stirred_tank.yaml
/**:
  ros__parameters:
    job: mpc
    problem: stirred_tank.py:problem
    period: 3
    use_sim_time: true
    measurements:
      thermometer:
        type: sensor_msgs/msg/Temperature
        temperature: temperature + 273.15
    command:
      topic: coolant
      type: std_msgs/msg/Float64MultiArray
      coolant: data[0] + 273.15
    safe_input: {coolant: 290}

/**/mpc_controller:
  ros__parameters:
    noise: {temperature: 0.05}
    drift: {temperature: 0.1, concentration: 0.00001, activity: 0.0005}
    initial: {concentration: 0.5}
    uncertainty: {concentration: 0.1, activity: 0.3}
    estimate_bounds: {concentration: [0, 1], activity: [0.3, 3]}
    gate: 6

/**/mpc_simulator:
  ros__parameters:
    steps: 300
    initial_state: {concentration: 0.6, temperature: 345}
    true_parameters: {activity: 1.2}
    model_error: 0  # A share of a temperature in kelvins would mean nothing.
    input_lag: 0.5
    sensor_noise: {temperature: 0.05}
    goal_error: 0.005
