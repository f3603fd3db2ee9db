rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798091446199594209
  duration:
    nanoseconds: 3708294293
  message_count: 381
  topics_with_message_count:
  - topic_metadata:
      name: /vehicle_1/command
      type: symmpc_ros/msg/GearCommand
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 27
  - topic_metadata:
      name: /vehicle_1/plan
      type: symmpc_ros/msg/GearPlan
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 26
  - topic_metadata:
      name: /vehicle_1/geared_vehicle/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 27
  - topic_metadata:
      name: /vehicle_1/geared_vehicle/configuration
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
      name: /vehicle_2/command
      type: symmpc_ros/msg/GearCommand
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 27
  - topic_metadata:
      name: /vehicle_2/plan
      type: symmpc_ros/msg/GearPlan
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 26
  - topic_metadata:
      name: /vehicle_2/geared_vehicle/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 27
  - topic_metadata:
      name: /vehicle_2/geared_vehicle/configuration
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
    message_count: 4
  - topic_metadata:
      name: /gears_simulator/state
      type: symmpc_ros/msg/PlantState
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 27
  - topic_metadata:
      name: /gears_simulator/configuration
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
    message_count: 27
  - topic_metadata:
      name: /vehicle_1/odometry
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 80
  - topic_metadata:
      name: /vehicle_2/odometry
      type: nav_msgs/msg/Odometry
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 80
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798091446199594209
    duration:
      nanoseconds: 3708294293
    message_count: 381
  custom_data:
    symmpc_ros: 0.1.0
    format_version: '1'
  ros_distro: ''
