# Rooms round a common core, cooled by one chiller. The entries: docs/linear-node.md.
#
# A room's states are its air and its walls, in °C; the core's temperature is shared. Its input is
# cooling in kW, and its disturbance the heat of sun, people and machines in kW. The outdoor
# temperature is a shared disturbance.
#
# For each room, in kWh/K: air and furniture 0.4, walls 4, core 1.5.
# In kW/K, from the air: to the walls 0.4, to the core 0.08, to outdoors 0.05.
format_version: 1
Ts: 0
units: 200

A:
  own: [[-3.6806e-4, 2.7778e-4], [2.7778e-5, -2.7778e-5]]
  from_shared: [[5.5556e-5], [0]]
  mean_to_shared: [[1.4815e-5, 0]]
  shared: -1.4815e-5
B: [[-6.9444e-4], [0]]
E:
  own: [[6.9444e-4], [0]]
  from_shared: [[3.4722e-5], [0]]

measured: {own: [1, 0], shared: 1}
tracked: [1, 0]
reference: 23

Q: [1, 0]
R: 0.05
P: riccati

u_min: 0
u_max: 2
u_safe: 0
# The chiller gives 1.2 kW a room, 240 kW in all.
D: {mean_to_shared: 1}
y_max: 1.2
x_min: [21, -inf, -inf]
x_max: [25, inf, inf]
soft_weight: 20
