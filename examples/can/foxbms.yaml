# 18 cells with bleeders, read from a foxBMS. Put its foxbms.dbc beside this file.
/**:
  ros__parameters:
    job: battery
    format_version: 1
    period: 30.0
    cells: 18
    capacity: 5.0
    circuit: passive
    balance_current: 0.1
    heat_budget: 2.0
    soc_min: 0.05
    soc_max: 1.0

/**/battery_balancer:
  ros__parameters:
    goal: top
    unread_cells_max: 4

/**/battery_can_bridge:
  ros__parameters:
    interface: socketcan
    channel: can0
    dbc: foxbms.dbc
    cell_voltage: "f_CellVoltages.CellVoltage_{:03}"
    cell_voltage_valid: "f_CellVoltages.CellVoltage_{:03}_invalidFlag"
    cell_temperature: "f_CellTemperatures.CellTemperature_{:03}"
    cell_temperature_valid: "f_CellTemperatures.CellTemperature_{:03}_invalidFlag"
    temperature_sensors: 8
    valid_value: 1  # Despite their names, these flags are 1 for a valid value.
    current: f_PackValuesP0.Current
    discharge_sign: positive
    pack_voltage: f_PackValuesP0.BatteryVoltage
    signal_timeout: 12.0
    command_dbc: switches.dbc
    switch: "Balancing.Switch_{:03}"
    alive_counter: Balancing.AliveCounter
