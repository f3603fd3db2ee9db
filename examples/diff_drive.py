"""A differential-drive robot with acceleration limits and 0.2 s of dead time."""

import casadi as ca

from symmpc_ros.ocp import Bounds, Effort, Model, Moves, Problem, RateLimit, Track

robot = Model(dt=0.1)
x, y, heading = robot.state("x"), robot.state("y"), robot.angle("heading")
speed, turn = robot.input("speed"), robot.input("turn")
robot.rates(x=speed * ca.cos(heading), y=speed * ca.sin(heading), heading=turn)
costs = {"goal": Track({"x": 10, "y": 10}), "effort": Effort({"speed": 5, "turn": 0.1})}
limits = {"motors": Bounds({"speed": (-1, 1), "turn": (-2, 2)})}
limits["grip"] = RateLimit({"speed": 0.5, "turn": 3})
problem = Problem(robot, 30, costs | limits | {"smooth": Moves({"turn": 1})}, delay=0.2)
