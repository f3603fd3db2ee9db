import json
import time
from dataclasses import replace

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from std_msgs.msg import String

from support import ROOT
from support.bags import read_entries, write_bag
from support.command import wait_until
from support.models import write_model
from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.control.tick import Source
from symmpc_ros.errors import InputError
from symmpc_ros.msg import BalancingCommand, CellCharges, ControllerStatus, Vector, VectorSequence
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.realtime.messages import HISTORY_QOS, LATCHED_QOS, stamp_of, stamped
from symmpc_ros.testing import assert_replays, replay


@pytest.fixture
def entries(recorded_run):
    return read_entries(recorded_run[1])


def on(topic, entries):
    return [entry for entry in entries if entry.topic.endswith(topic)]


def without(entries, *dropped):
    return [entry for entry in entries if not any(entry is other for other in dropped)]


def test_a_recorded_run_replays_exactly(recorded_run):
    summary, out = recorded_run
    result = assert_replays(out)
    assert (result.commands, result.max_difference) == (summary["steps"] + 1, 0.0)


@pytest.mark.parametrize("name", ["battery_voltage", "battery_storage"])
def test_stored_recordings_of_an_earlier_balancer_replay_and_say_why_they_differ(name):
    result = replay(ROOT / "test/recordings" / name)
    assert (result.complete, result.commands) == (True, 13)
    assert any("beyond the estimate's uncertainty" in note for note in result.notes)


@pytest.mark.parametrize("name", ["linear_ring", "nonlinear_pendulum", "battery_bleeders"])
def test_stored_recordings_still_replay(name):
    """Format 1, as users have it. Add recordings here, and never replace one."""
    result = assert_replays(ROOT / "test/recordings" / name, tolerance=1e-5)
    assert result.commands == 13


def test_a_replay_that_differs_counts_the_commands_that_the_plant_got(recorded_run):
    result = replay(recorded_run[1], parameters=["deadband=0.5"])
    recorded = assert_replays(recorded_run[1]).ticks[-2].signals["soc"]
    assert not any(tick.command.any() or "diagnosis" in tick.signals for tick in result.ticks)
    np.testing.assert_allclose(result.ticks[-2].signals["soc"], recorded, atol=1e-9)


def test_an_old_bag_that_differs_says_what_has_changed_since(recorded_run):
    old = replay(ROOT / "test/recordings/battery_storage", parameters=["effort_weight=0.002"])
    new = replay(recorded_run[1], parameters=["effort_weight=0.002"])
    told = [any("since this was recorded" in note for note in one.notes) for one in (old, new)]
    assert (old.ok, new.ok, told) == (False, False, [True, False])


def test_a_scenario_of_another_job_is_refused():
    with pytest.raises(InputError, match="of nonlinear_mpc, and the scenario is for linear_mpc"):
        replay(ROOT / "test/recordings/nonlinear_pendulum", scenario="ring")


def test_sensor_topics_with_and_without_an_optional_one(tmp_path):
    (scenario := tmp_path / "cart.yaml").write_text(
        f"/**:\n  ros__parameters: {{job: linear, period: 1, model: {write_model(tmp_path)}}}"
    )
    readings = [("/measurement", n * 10**9, Vector(values=[0.0, 0.0])) for n in (100, 101, 102)]
    # Stamped long before it was sent, which must not look like a bag that loops.
    reference = ("/reference", 101 * 10**9 + 1, stamped(VectorSequence(values=[9.0, 0.0]), 10**9))
    alone = replay(write_bag(tmp_path / "alone", readings), scenario=scenario)
    both = [*readings[:2], reference, readings[2]]
    steered = replay(write_bag(tmp_path / "both", both), scenario=scenario)
    assert [tick.command[0] for tick in alone.ticks] == [0, 0, 0]
    assert [tick.command[0] for tick in steered.ticks] == [0, 1, 1]


def test_a_changed_parameter_or_command_is_a_difference(recorded_run, entries, tmp_path):
    with pytest.raises(AssertionError, match=r"the first difference is .* in command 0"):
        assert_replays(recorded_run[1], parameters=["effort_weight=0.002"])
    on("command", entries)[40].message.duties[3] += 1e-8
    result = replay(write_bag(tmp_path / "changed", entries))
    assert not result.ok
    assert result.max_difference == pytest.approx(1e-8)


@pytest.mark.sweep
@pytest.mark.parametrize("topic", ["battery_state", "command", "status"])
def test_a_message_lost_from_the_middle_is_not_passed_over(entries, tmp_path, topic):
    lost = on(topic, entries)[-20]
    result = replay(write_bag(tmp_path / "holed", without(entries, lost)))
    assert not result.ok
    assert "the bag lacks" in " ".join(result.notes)


def test_a_ragged_end_is_no_difference(entries, tmp_path):
    kept = without(entries, *on("battery_state", entries)[-30:], *on("command", entries)[-2:])
    assert assert_replays(write_bag(tmp_path / "ragged", kept)).commands > 100


def test_commands_from_before_the_recorder_joined_are_not_missed(entries, tmp_path):
    kept = without(entries, *on("command", entries)[:-30])
    assert assert_replays(write_bag(tmp_path / "late", kept)).commands == 30


def test_a_replay_that_compares_next_to_nothing_fails(entries, tmp_path):
    bag = write_bag(tmp_path / "few", without(entries, *on("command", entries)[2:]))
    with pytest.raises(AssertionError, match="ticks lack their command"):
        assert_replays(bag)
    bag = write_bag(tmp_path / "sensors", on("battery_state", entries))
    assert not replay(bag, scenario="battery", parameters=["cells=12"]).ok


def test_sensor_topics_alone_tell_what_the_controller_would_have_done(entries, tmp_path):
    bag = write_bag(
        tmp_path / "sensors", [("/bms/pack", *e[1:]) for e in on("battery_state", entries)]
    )
    with pytest.raises(InputError, match=r"(?s)give a scenario.*/bms/pack  sensor_msgs/msg/Batt"):
        replay(bag)
    with pytest.raises(InputError, match="remap battery_state:=TOPIC"):
        replay(bag, scenario="battery")
    options = {"scenario": "battery", "remappings": {"battery_state": "/bms/pack"}}
    result, recorded = replay(bag, **options), on("command", entries)[:-1]
    assert (result.ok, result.max_difference) == (True, None)
    assert [tick.stamp for tick in result.ticks[:-1]] == [stamp_of(e.message) for e in recorded]
    np.testing.assert_allclose(result.ticks[0].command, recorded[0].message.duties, atol=1e-12)
    np.testing.assert_allclose(result.ticks[60].command, recorded[60].message.duties, atol=0.05)
    with pytest.raises(AssertionError, match="no commands to compare"):
        assert_replays(bag, **options)


def test_a_bag_from_a_later_format_is_refused(entries, tmp_path):
    for entry in on("configuration", entries):
        entry.message.data = json.dumps(json.loads(entry.message.data) | {"format_version": 99})
    with pytest.raises(InputError, match="format_version 99"):
        replay(write_bag(tmp_path / "later", entries))


class Hurried(BalancingController):
    """Live, it is cut short or late at random. In a replay it is the plain controller."""

    seconds = 1e-4
    """Of the last solve that was left to finish."""

    def step(self, observation, time_limit, iteration_limit):
        if time_limit is None:
            return super().step(observation, time_limit, iteration_limit)
        rng, solver = np.random.default_rng(), self._planner._solver
        luck = rng.integers(5)
        time.sleep(0.3 if luck == 0 else 0)

        def solve(state, left, limit):
            # The solve is too small a part of the step for a limit on the step to land in it.
            left = rng.uniform(0.1, 0.7) * self.seconds if luck > 2 else left
            plan = type(solver).solve(solver, state, left, limit)
            self.seconds = plan.solve_time if plan.status.name == "SOLVED" else self.seconds
            return plan

        solver.solve = solve
        return super().step(observation, [time_limit, 0.0, None][min(luck, 2)], iteration_limit)


@pytest.mark.slow
def test_solves_that_the_clock_cut_short_or_made_late_replay_exactly(ros, tmp_path):
    spec, rng = replace(BALANCER, make_controller=Hurried), np.random.default_rng(0)
    heard = {
        topic: ros.listen(kind, topic, qos)
        for topic, kind, qos in [
            ("cell_charges", CellCharges, 10_000),
            ("balancing_command", BalancingCommand, 10_000),
            ("battery_balancer/status", ControllerStatus, HISTORY_QOS),
            ("battery_balancer/configuration", String, LATCHED_QOS),
        ]
    }
    statuses, bms = (
        heard["battery_balancer/status"],
        ros.probe.create_publisher(CellCharges, "cell_charges", 10),
    )
    pack = {"cells": 3000, "capacity": 5, "balance_current": 5, "soc_min": 0, "soc_max": 1}
    ros.controller(spec, **pack, period=0.2, charge_source="bms", failure_limit=10**6)

    def seen_all():
        cut = [s for s in statuses if s.source == Source.BEST_SO_FAR and s.iterations > 0]
        return (
            len(cut) >= 3 and sum(s.deadline_missed for s in statuses) >= 3 and len(statuses) > 25
        )

    soc = rng.uniform(0.4, 0.6, 3000)
    for transition in (Transition.TRANSITION_ACTIVATE, None):
        count = len(statuses) + 4
        ros.publish_until(
            bms,
            lambda: CellCharges(soc=soc + rng.normal(0, 1e-3, 3000)),
            lambda count=count: len(statuses) > count and seen_all(),
        )
        assert ros.transition("battery_balancer", Transition.TRANSITION_DEACTIVATE)
        if transition:
            assert ros.transition("battery_balancer", transition)
    wait_until(lambda: statuses[-1].stopping and len(heard["balancing_command"]) == len(statuses))
    entries = [(f"{ros.namespace}/{t}", 1, m) for t, messages in heard.items() for m in messages]
    result = assert_replays(write_bag(tmp_path / "hurried", entries), spec=spec, tolerance=0)
    assert [tick.source for tick in result.ticks] == [status.source for status in statuses]
