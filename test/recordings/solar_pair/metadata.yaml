rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798901155726143344
  duration:
    nanoseconds: 3907308415
  message_count: 686
  topics_with_message_count:
  - topic_metadata:
      name: /host_1/command
      type: symmpc_ros/msg/AgentCommands
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 48
  - topic_metadata:
      name: /host_1/estimates
      type: symmpc_ros/msg/AgentEstimates
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 47
  - topic_metadata:
      name: /host_1/optimization_agent/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 48
  - topic_metadata:
      name: /host_1/optimization_agent/configuration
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
      name: /host_2/command
      type: symmpc_ros/msg/AgentCommands
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 48
  - topic_metadata:
      name: /host_2/estimates
      type: symmpc_ros/msg/AgentEstimates
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 47
  - topic_metadata:
      name: /host_2/optimization_agent/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 48
  - topic_metadata:
      name: /host_2/optimization_agent/configuration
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
    message_count: 2
  - topic_metadata:
      name: /agents_simulator/state
      type: symmpc_ros/msg/PlantState
      serialization_format: cdr
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\n\
        \    nsec: 854775807\n    sec: 9223372036\n  depth: 1\n  durability: 1\n \
        \ history: 1\n  lifespan:\n    nsec: 854775807\n    sec: 9223372036\n  liveliness:\
        \ 1\n  liveliness_lease_duration:\n    nsec: 854775807\n    sec: 9223372036\n\
        \  reliability: 1\n"
      type_description_hash: ''
    message_count: 48
  - topic_metadata:
      name: /agents_simulator/configuration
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
    message_count: 55
  - topic_metadata:
      name: /host_1/state
      type: symmpc_ros/msg/Vector
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 99
  - topic_metadata:
      name: /host_1/forecast
      type: symmpc_ros/msg/WeatherForecast
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 47
  - topic_metadata:
      name: /host_2/state
      type: symmpc_ros/msg/Vector
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 99
  - topic_metadata:
      name: /host_2/forecast
      type: symmpc_ros/msg/WeatherForecast
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 47
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798901155726143344
    duration:
      nanoseconds: 3907308415
    message_count: 686
  custom_data:
    symmpc_ros: 0.1.0
    format_version: '1'
  ros_distro: ''
