# symmpc run examples/diff_drive.yaml; on a robot, add --no-sim.
/**:
  ros__parameters:
    job: mpc
    problem: diff_drive.py:problem
    period: 0.1
    use_sim_time: true
    measurements:
      odom:
        type: nav_msgs/msg/Odometry
        x: pose.pose.position.x
        y: pose.pose.position.y
        heading: yaw(pose.pose.orientation)
    references:
      goal_pose:
        type: geometry_msgs/msg/PoseStamped
        frame_id: odom
        goal.reference.x: pose.position.x
        goal.reference.y: pose.position.y
    command:
      topic: cmd_vel
      type: geometry_msgs/msg/Twist
      speed: linear.x
      turn: angular.z
    safe_input: {speed: 0, turn: 0}

/**/mpc_controller:
  ros__parameters:
    path_variables: [x, y, heading]

/**/mpc_simulator:
  ros__parameters:
    steps: 180
    input_lag: 0.05
    sensor_noise: {x: 0.002, y: 0.002, heading: 0.002}
    setpoint_times: [0, 8]
    setpoints:
      goal.reference.x: [2, -1]
      goal.reference.y: [1, 2]
