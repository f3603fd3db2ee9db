# A made-up hall of 16 by 10 m, with a door and shelves.
image: warehouse.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
