# A country road. A car waits for the oncoming traffic, passes a lorry, and later swerves round a
# broken-down van: the three phases of D2.2's Figure 36.
/**:
  ros__parameters:
    job: highway
    format_version: 1
    use_sim_time: true
    vehicles: 1
    set_speeds: [25.0]
    speed_limits: [25.0]
    oncoming_lane: true
    sensor_range: 900.0

/**/highway_vehicle:
  ros__parameters:
    overtakes: true

/**/highway_simulator:
  ros__parameters:
    steps: 1100
    road_lengths: [500.0, 900.0, 600.0, 2500.0]
    road_curvatures: [0.0, 0.001, -0.0015, 0.0]
    initial_speeds: [22.0]
    traffic:
      lorry: {station: 180.0, speed: 15.0, length: 12.0, width: 2.5}
      first: {station: 600.0, lane: 1, speed: -22.0}
      second: {station: 900.0, lane: 1, speed: -24.0}
      third: {station: 2300.0, lane: 1, speed: -24.0}
      van: {station: 1900.0, length: 6.0}
