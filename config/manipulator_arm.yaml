# A six-axis arm works between two places on a table, round a crate and a worker who leans in.
/**:
  ros__parameters:
    job: manipulator
    format_version: 1
    use_sim_time: true
    protect: arm
    period: 0.01
    commands_per_period: 5
    arm_model: models/arm.xml
    tool: tool
    joints: [base, shoulder, elbow, forearm, wrist, flange]
    max_joint_speed: 2.0
    max_joint_acceleration: 10.0
    max_joint_jerk: 300.0
    safety_radius: 0.05

/**/manipulator:
  ros__parameters:
    deadline: 0.009
    realtime_priority: 40  # Where that is not allowed, the node warns and runs without it.
    input_timeout: 0.05
    command_lifetime: 0.03
    failure_limit: 50  # Each failure only brakes the arm along its checked way.
    max_speed: 1.0
    tracking_error: 0.015
    drive_lag: 0.06  # Its servos ring for a moment after a hard stop.
    drift: 0.03
    needs_people: true

/**/manipulator_simulator:
  ros__parameters:
    steps: 3000
    noise: 0.0001
    start: [-1.22, 0.75, 1.65, 0.0, 0.74, -1.22]
    goals: [0.2, 0.55, 0.15,
            0.2, -0.55, 0.15]
    rounds: 2
    goal_error: 0.01
    # The table and the crate.
    fixtures: [0.15, 0.0, -0.05, 1.3, 1.6, 0.1,
               0.55, 0.0, 0.1, 0.2, 0.3, 0.2]
    tracker_period: 0.02
    person_file: profiles/worker.csv
