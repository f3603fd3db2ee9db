# As the paper does, it keeps only the tool of a six-axis arm clear, while a hand reaches in.
/**:
  ros__parameters:
    job: manipulator
    format_version: 1
    use_sim_time: true
    period: 0.02
    arm_model: models/arm.xml
    tool: tool
    joints: [base, shoulder, elbow, forearm, wrist, flange]
    max_joint_speed: 3.0
    max_force: 3.0  # m/s², as the mass is 1
    safety_radius: 0.05

/**/manipulator:
  ros__parameters:
    deadline: 0.018
    realtime_priority: 40  # Where that is not allowed, the node warns and runs without it.
    input_timeout: 0.06
    max_speed: 0.6
    horizon: 30
    periods_per_step: 4
    speed_weight: 0.02
    force_weight: 0.002
    tracking_error: 0.02
    drift: 0.03
    max_obstacles: 4

/**/manipulator_simulator:
  ros__parameters:
    steps: 1500
    noise: 0.0001
    goals: [0.5, 0.35, 0.2,
            0.5, -0.35, 0.2]
    rounds: 4
    goal_error: 0.01
    # The table, and a column that keeps the tool away from the arm's own base.
    fixtures: [0.4, 0.0, -0.05, 1.4, 1.4, 0.1,
               0.0, 0.0, 0.3, 0.3, 0.3, 0.6]
    hand_size: [0.45, 0.1, 0.1]
    hand_path: [0.0, 1.15, 0.0, 0.2,
                1.0, 1.15, 0.0, 0.2,
                2.5, 0.55, 0.0, 0.2,
                5.0, 0.55, 0.0, 0.2,
                6.0, 0.6, 0.3, 0.2,
                8.0, 0.6, 0.3, 0.2,
                9.5, 1.15, 0.0, 0.2]
    tracker_period: 0.033
