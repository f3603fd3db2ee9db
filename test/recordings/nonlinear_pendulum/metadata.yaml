rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1797872350131474684
  duration:
    nanoseconds: 1579515040
  message_count: 69
  topics_with_message_count:
  - topic_metadata:
      name: /command
      type: symmpc_ros/msg/VectorCommand
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /nonlinear_mpc/status
      type: symmpc_ros/msg/ControllerStatus
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /nonlinear_mpc/configuration
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: ''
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
      name: /nonlinear_simulator/state
      type: symmpc_ros/msg/PlantState
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 13
  - topic_metadata:
      name: /nonlinear_simulator/configuration
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: ''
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
      name: /measurement
      type: symmpc_ros/msg/Vector
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 14
  - topic_metadata:
      name: /reference
      type: symmpc_ros/msg/VectorSequence
      serialization_format: cdr
      offered_qos_profiles: ''
      type_description_hash: ''
    message_count: 0
  - topic_metadata:
      name: /parameters
      type: symmpc_ros/msg/VectorSequence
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
      nanoseconds_since_epoch: 1797872350131474684
    duration:
      nanoseconds: 1579515040
    message_count: 69
  custom_data:
    symmpc_ros: 0.1.0
    format_version: '1'
  ros_distro: ''
