# The paper's example: a point mass gets past a box that comes to rest in its way.
/**:
  ros__parameters:
    job: manipulator
    format_version: 1
    use_sim_time: true
    period: 0.1
    mass: 2.0
    friction: 1.0
    max_force: 100.0
    safety_radius: 0.1

/**/manipulator:
  ros__parameters:
    max_speed: 100.0
    horizon: 60
    position_weight: 1.0
    speed_weight: 1.0
    force_weight: 0.001
    drift: 0.1

/**/manipulator_simulator:
  ros__parameters:
    steps: 100
    model_error: 0.1
    noise: 0.001
    goals: [5.0, 5.0, 5.0]
    hand_size: [1.6, 1.6, 1.6]
    hand_path: [0.0, 4.0, 4.2, 4.4,
                1.0, 2.4, 2.5, 2.6]
    foresight: 1.0
