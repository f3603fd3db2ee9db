# A robot of a Jackal's size crosses a warehouse. A drum that the map does not show stands on its
# path, people cross it, and each command acts 0.1 s late.
/**:
  ros__parameters:
    job: path_follower
    format_version: 1
    use_sim_time: true
    period: 0.05
    drive: differential
    footprint: [0.21, 0.165, -0.21, 0.165, -0.21, -0.165, 0.21, -0.165]
    dead_time: 0.1
    lag: 0.1
    sources: [scan, obstacles]

/**/path_follower:
  ros__parameters:
    deadline: 0.045
    max_speed: 1.5
    max_acceleration: 1.5
    max_deceleration: 2.0
    max_turn_rate: 2.0
    max_turn_acceleration: 4.0

/**/path_simulator:
  ros__parameters:
    map_file: maps/warehouse.yaml
    start: [1.2, 7.0, 0.0]
    goal: [14.3, 8.0, 3.14]
    posts: [6.0, 3.7, 0.45]
    people: 2
