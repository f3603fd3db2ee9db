# Upright pendulums in a ring, each tied to its two neighbours by a spring.
# The entries: docs/linear-node.md.
#
# A unit's states are its angle and its speed, in rad and rad/s. Its input is torque over inertia.
# Gravity gives 9.8 /s², each spring 4 /s², and friction 0.1 /s. Only the angles are measured.
format_version: 1
Ts: 0
units: 48

A:
  own: [[0, 1], [1.8, -0.1]]
  neighbours:
    1: [[0, 0], [4, 0]]
    -1: [[0, 0], [4, 0]]
B: [0, 1]

measured: [1, 0]
tracked: [1, 0]

Q: [10, 0.5]
R: 0.02
P: riccati

u_min: -4
u_max: 4
u_safe: 0
x_min: [-inf, -0.5]
x_max: [inf, 0.5]
soft_weight: 100
