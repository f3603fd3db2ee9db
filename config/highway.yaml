# Five unlike vehicles on a curved motorway. A sixth merges from a ramp, a car with no radio cuts
# in and out, the platoon splits and joins again, and its leader stops for a goal.
/**:
  ros__parameters:
    job: highway
    format_version: 1
    use_sim_time: true
    vehicles: 6
    lengths: [4.5, 4.5, 4.2, 6.0, 4.5, 4.8]
    lags: [0.3, 0.4, 0.3, 0.5, 0.35, 0.4]
    brakings: [8.0, 8.0, 8.5, 7.5, 8.0, 7.0]
    set_speeds: [25.0]
    speed_limits: [30.0]
    gain_tolerance: 0.05
    push_tolerance: 0.2
    lanes: 2
    ramp: [300.0, 800.0]

/**/highway_simulator:
  ros__parameters:
    steps: 1100
    road_lengths: [850.0, 600.0, 600.0, 800.0]
    road_curvatures: [0.0, 0.002, -0.0025, 0.0]
    initial_stations: [150.0, 20.0, 65.0, 115.0, 160.0, 205.0]
    initial_lanes: [-1, 0, 0, 0, 0, 0]
    initial_speeds: [22.0, 25.0, 25.0, 25.0, 25.0, 25.0]
    orders: ["16 4 split", "16 4 speed 22", "43 4 join", "66 6 goal 2150"]
    traffic:
      guest: {station: 100.0, lane: 1, speed: 25.0, change_at: [24.0, 42.0], change_to: [0.0, 1.0]}
      lorry: {station: 480.0, speed: 25.0, length: 14.0, width: 2.5, braking: 6.0}
