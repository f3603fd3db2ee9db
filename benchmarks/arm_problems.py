"""The whole arm on MotionBenchMaker's problems, beside OMPL's RRT-Connect."""

import argparse
import json
import time
from collections import defaultdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.arm_checker import Checker, read_problems
from benchmarks.machine import describe_machine
from symmpc_ros.apps.manipulator.arm.command import ArmCommand
from symmpc_ros.apps.manipulator.arm.controller import ArmController
from symmpc_ros.apps.manipulator.arm.model.arm_model import ArmModel, read_skeleton
from symmpc_ros.apps.manipulator.arm.planning.navigator import State
from symmpc_ros.apps.manipulator.arm.planning.room import Room
from symmpc_ros.apps.manipulator.arm.readings import ArmGoal, Change, Kind, Operation
from symmpc_ros.apps.manipulator.arm.scene.objects import Fixture
from symmpc_ros.apps.manipulator.readings import JointReading
from symmpc_ros.apps.manipulator.settings import ManipulatorSettings
from symmpc_ros.control.tick import Receipt
from symmpc_ros.geometry import shapes
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.solvers.arm.space import is_clear_at

TOOLS = {"panda": "panda_hand", "ur5": "ee_link"}
MOST_TICKS, SHARES = 6000, np.arange(5) / 5
# The best of 0.25, 0.5, 1, 2 and OMPL's own choice. Its checks are as far apart as VAMP's.
OMPL_RANGE, OMPL_SPACING, OMPL_SECONDS = 0.5, 1 / 32, 5.0


@cache
def settings_of(folder, robot, joints):
    """The goals lie millimetres from obstacles, so there is no margin, and the drive is exact."""
    return ManipulatorSettings(
        protect="arm", period=0.01, arm_model=str(folder / f"{robot}_spherized.urdf"),
        srdf=str(folder / f"{robot}.srdf"), tool=TOOLS[robot], joints=joints, max_joint_speed=2.0,
        max_speed=10.0, safety_radius=0.0, self_clearance=0.0, tracking_error=1e-5, drift=0.01,
        needs_obstacles=False, frame_id="scene",
    )  # fmt: skip


def shapes_of(problem):
    for name, kind, sizes, position, turn in problem.objects:
        make = {
            "box": lambda *s: shapes.box(s),
            "cylinder": shapes.cylinder,
            "sphere": shapes.sphere,
        }
        shape = make[kind](*(sizes[::-1] if kind == "cylinder" else sizes))
        yield Fixture(name, shape.moved(shapes.pose_of(position, turn.as_quat())))


@cache
def controller_of(settings):
    return ArmController(settings)


def drive(settings, problem, start, goal):
    """From a reset, so nothing is learnt from other problems. Returns the commanded path too."""
    controller, joints, path = controller_of(settings), start, [start]
    loop, planning, first_plan, cause = ControlLoop(controller, settings), 0.0, None, "too slow"

    def put(name, value):
        loop.put(loop.read(Receipt(name, stamp, id(value)), lambda: value))

    changes = [Change("", Operation.REMOVE)]
    changes += [
        Change(name, frame="scene", shapes=[shape]) for name, shape, *_ in shapes_of(problem)
    ]
    for count in range(MOST_TICKS):
        stamp = (count + 1) * settings.period_ns
        for change in changes if not count else ():
            put("scene", change)
        if count == 1:
            put("arm_goal", ArmGoal(Kind.JOINTS, joints=goal))
        put("joint_states", JointReading(settings.joints, joints, np.zeros(len(joints))))
        loop.start(tick := loop.open(stamp))
        record = loop.close(tick, outcome := loop.solve(tick, None))
        state, rows = (
            record.signals.get("progress", [0, State.UNREACHABLE])[1],
            loop.commands.course(),
        )
        planning += outcome.seconds * bool(count)
        if state == State.MOVING and first_plan is None:
            first_plan = planning
        if state in (State.ARRIVED, State.UNREACHABLE):
            cause = record.cause
            break
        path += [ArmCommand.of(controller.braking.at(rows, 0, share)).joints for share in SHARES]
        joints = ArmCommand.of(rows[:2][-1]).joints
    return (
        np.array(path),
        {
            "plan_ms": 1e3 * (planning if first_plan is None else first_plan),
            "motion_s": count * settings.period,
        },
        cause,
    )


@cache
def room_of(settings):
    skeleton = read_skeleton(
        Path(settings.arm_model).read_text(), settings.arm_model, settings.tool
    )
    return Room(ArmModel(skeleton, settings), settings)


def plan_by_ompl(settings, problem, start, goal, ranges):
    """It gets this package's compiled check of a point, as no faster one installs."""
    from ompl import base, geometric

    (room := room_of(settings)).update(list(shapes_of(problem)), ())
    count, hard, joints = len(start), room.hard, start.copy()
    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for k, (low, high) in enumerate(ranges):
        bounds.setLow(k, min(low, goal[k]))
        bounds.setHigh(k, max(high, goal[k]))
    space.setBounds(bounds)

    def is_valid(state):
        joints[:] = state[0:count]
        return is_clear_at(hard, joints)

    setup, ends = geometric.SimpleSetup(space), [space.allocState(), space.allocState()]
    setup.setStateValidityChecker(is_valid)
    setup.getSpaceInformation().setStateValidityCheckingResolution(
        OMPL_SPACING / space.getMaximumExtent()
    )
    ends[0][0:count], ends[1][0:count] = start.tolist(), goal.tolist()
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(planner := geometric.RRTConnect(setup.getSpaceInformation()))
    planner.setRange(OMPL_RANGE)
    setup.setup()
    began = time.perf_counter()
    setup.solve(OMPL_SECONDS)
    times, path = {"raw_ms": 1e3 * (time.perf_counter() - began)}, np.array([start])
    if setup.haveExactSolutionPath():
        setup.simplifySolution()
        times["plan_ms"] = 1e3 * (time.perf_counter() - began)
        path = np.array([state[0:count] for state in setup.getSolutionPath().getStates()])
    return path, {"plan_ms": times["raw_ms"], **times}


def judged(checker, path, goal, figures):
    reached, (low, high) = np.abs(path[-1] - goal).max() < 2e-4, checker.ranges.T
    contact, within = (
        checker.touches_along(path),
        ((low - 2e-4 <= path) & (path <= high + 2e-4)).all(),
    )
    length = {"length": np.linalg.norm(np.diff(path, axis=0), axis=1).sum()} if reached else {}
    return {
        "passed": bool(reached and within and not contact),
        "contact": contact,
        **figures,
        **length,
    }


def summary(results):
    summed = {"runs": len(results), "passed": sum(r["passed"] for r in results)}
    summed["contacts"] = sum(r["contact"] for r in results)
    for name in ("plan_ms", "raw_ms", "length", "motion_s"):
        if values := [result[name] for result in results if name in result]:
            summed[name] = dict(
                zip(("p50", "p95"), np.percentile(values, [50, 95]).round(2), strict=True)
            )
    return summed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, required=True, help="It holds arm_problems, or is that."
    )
    parser.add_argument("--seed", type=int, default=0, help="Of OMPL, and of the choice by --runs.")
    parser.add_argument("--runs", type=int, help="So many of the problems, and not all.")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    folder = (
        options.data / "arm_problems" if (options.data / "arm_problems").is_dir() else options.data
    )
    if not (problems := list(read_problems(folder))):
        parser.error(f"{folder} holds no ROBOT_problems.tar.xz")
    if has_ompl := find_spec("ompl") is not None:
        from ompl import util

        util.setLogLevel(util.LogLevel.LOG_NONE)
        util.RNG.setSeed(options.seed + 1)
    threadpool_limits(1)
    own, peer, failures, apart = defaultdict(list), defaultdict(list), {}, 0
    for index in np.sort(
        np.random.default_rng(options.seed).permutation(len(problems))[: options.runs]
    ):
        problem = problems[index]
        settings = settings_of(folder, problem.robot, names := tuple(problem.goal))
        start, goal = (
            np.array([end[n] for n in names], float) for end in (problem.start, problem.goal)
        )
        checker = Checker(settings.arm_model, settings.srdf, names, problem.objects)
        if checker.touches(start) or checker.touches(goal):
            apart += 1
            continue
        path, figures, cause = drive(settings, problem, start, goal)
        own[problem.robot].append(result := judged(checker, path, goal, figures))
        if not result["passed"]:
            failures[f"{problem.robot} {problem.kind} {problem.number}"] = cause or "contact"
        if has_ompl:
            path, figures = plan_by_ompl(settings, problem, start, goal, checker.ranges)
            peer[problem.robot].append(judged(checker, path, goal, figures))
    result = summary([one for results in own.values() for one in results])
    result |= {"start_or_goal_in_collision": apart, "failures": failures}
    result |= {robot: summary(results) for robot, results in own.items()}
    result["ompl"] = {robot: summary(results) for robot, results in peer.items()} or "not installed"
    result["machine"] = describe_machine("numba", "mujoco", *["ompl"] * has_ompl)
    print(json.dumps(result, indent=None if options.json else 2))


if __name__ == "__main__":
    main()
