rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798187922063072553
  duration:
    nanoseconds: 2908985181
  message_count: 177
  topics_with_message_count:
  - topic_metadata:
      name: /cmd_vel
      type: geometry_msgs/msg/Twist
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /mpc_controller/prediction
      type: symmpc_ros/msg/Prediction
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 2
  - topic_metadata:
      name: /mpc_controller/predicted_path
      type: nav_msgs/msg/Path
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 2
  - topic_metadata:
      name: /mpc_controller/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /mpc_controller/configuration
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 1
  - topic_metadata:
      name: /diagnostics
      type: diagnostic_msgs/msg/DiagnosticArray
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 0
  - topic_metadata:
      name: /mpc_simulator/state
      type: symmpc_ros/msg/PlantState
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /mpc_simulator/configuration
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 1
  - topic_metadata:
      name: /clock
      type: rosgraph_msgs/msg/Clock
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 12
  - topic_metadata:
      name: /odom
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 65
  - topic_metadata:
      name: /goal_pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 55
  - topic_metadata:
      name: /mpc_controller/tuning
      type: symmpc_ros/msg/Tuning
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 0
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798187922063072553
    duration:
      nanoseconds: 2908985181
    message_count: 177
  custom_data:
    symmpc_ros: 0.1.0
    format_version: '1'
  ros_distro: ''
