# Three cars among SUMO's traffic. First make the network, in this folder:
#   netconvert -n road.nod.xml -e road.edg.xml -o road.net.xml
/**:
  ros__parameters:
    job: highway
    format_version: 1
    use_sim_time: true
    vehicles: 3
    set_speeds: [28.0]
    speed_limits: [30.0]
    lanes: 2

/**/highway_vehicle:
  ros__parameters:
    overtakes: true

/**/highway_simulator:
  ros__parameters:
    steps: 700
    initial_speeds: [22.0]
    sumo_config: road.sumocfg
    sumo_route: [motorway]
    sumo_warm_up: 95.0
