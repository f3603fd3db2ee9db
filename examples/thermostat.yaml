/**:
  ros__parameters:
    job: heated_room.py:ThermostatJob
    period: 60
    use_sim_time: true
    target: 21
