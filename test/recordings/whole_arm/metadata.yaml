rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798716852785880438
  duration:
    nanoseconds: 870706831
  message_count: 300
  topics_with_message_count:
  - topic_metadata:
      name: /arm_command
      type: symmpc_ros/msg/ArmCommand
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 101
  - topic_metadata:
      name: /path
      type: nav_msgs/msg/Path
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 3
  - topic_metadata:
      name: /markers
      type: visualization_msgs/msg/MarkerArray
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 3
  - topic_metadata:
      name: /manipulator/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 21
  - topic_metadata:
      name: /manipulator/configuration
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
    message_count: 1
  - topic_metadata:
      name: /manipulator_simulator/state
      type: symmpc_ros/msg/PlantState
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 21
  - topic_metadata:
      name: /manipulator_simulator/configuration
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
    message_count: 100
  - topic_metadata:
      name: /joint_states
      type: sensor_msgs/msg/JointState
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 22
  - topic_metadata:
      name: /obstacles
      type: symmpc_ros/msg/ObstacleArray
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 12
  - topic_metadata:
      name: /goal
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 2
  - topic_metadata:
      name: /arm_goal
      type: symmpc_ros/msg/ArmGoal
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 0
  - topic_metadata:
      name: /people
      type: symmpc_ros/msg/PersonArray
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 12
  - topic_metadata:
      name: /robot_description
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 0
  - topic_metadata:
      name: /scene
      type: symmpc_ros/msg/SceneObject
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
      nanoseconds_since_epoch: 1798716852785880438
    duration:
      nanoseconds: 870706831
    message_count: 300
  custom_data:
    symmpc_ros: 0.1.0
    format_version: '1'
  ros_distro: ''
