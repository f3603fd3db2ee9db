# Connect one cell to its converter or its bleeder for a while.

int8 CHARGE=1
int8 DISCHARGE=-1

uint32 cell       # index into BatteryState.cell_voltage
int8 direction    # CHARGE or DISCHARGE, as the cell sees it
float64 start     # seconds after the command's stamp
float64 duration  # seconds
