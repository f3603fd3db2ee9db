import time

import numpy as np
import pytest

from support import ROOT
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate
from symmpc_ros.runs.summary import summarize

PUSHED = ROOT / "examples/pendulum_1khz.yaml"


def test_a_slow_machine_changes_a_simulation_only_if_deadlines_are_asked_for():
    scenario = load_scenario("pendulum", ["steps=8"])

    def commands(delay, **options):
        controller = scenario.job.make_controller(scenario.controller)
        step = controller.step
        controller.step = lambda *given: time.sleep(delay) or step(*given)
        return [tick.command for tick in simulate(scenario, controller=controller, **options).ticks]

    late = 2 * scenario.controller.deadline_in_force
    np.testing.assert_array_equal(commands(late), commands(0))
    assert np.any(commands(0))
    assert not np.any(commands(late, deadlines=True))


@pytest.mark.sweep
@pytest.mark.parametrize(("push", "at"), [(20, 0.2), (-10, 0.225)])
def test_the_feedback_law_rejects_a_push_better_than_the_plan_alone(push, at):
    def cost(law):
        changes = [f"command_feedback={law}", f"push=[{push}]", f"push_time={at}", "steps=50"]
        return summarize(simulate(load_scenario(PUSHED, changes)))["cost"]

    assert cost("true") < 0.8 * cost("false")
