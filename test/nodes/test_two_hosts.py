"""Controller and plant run free on the wall clock, in two network namespaces joined by a cable."""

import pytest

from support.command import wait_until
from support.hosts import Hosts, ip
from symmpc_ros.runs.scenario import load_scenario

CHANGES = [
    "use_sim_time=false", "period=0.1", "samples_per_period=2", "cells=4", "charge_source=bms",
    "effort_weight=1e-8", "steps=100000", "failure_limit=100000",
]  # fmt: skip


@pytest.mark.slow
def test_a_cut_link_and_a_killed_controller_both_stop_the_plant(tmp_path):
    with Hosts(tmp_path) as hosts:
        names = [hosts.add(side) for side in "ab"]
        hosts.connect(*names)
        controller, _ = map(hosts.start_node, names, load_scenario("battery", CHANGES).nodes())
        status, state = map(
            hosts.watch, names, ["battery_balancer/status", "battery_simulator/state"]
        )

        def until_running():
            wait_until(lambda: status().get("source") == 0 and state().get("stopped") is False)
            lost = state()["energy_lost_wh"]
            wait_until(lambda: state()["energy_lost_wh"] > lost)

        def assert_plant_stops():
            stopped = wait_until(lambda: (now := state())["stopped"] and now)
            later = wait_until(lambda: (now := state())["step"] > stopped["step"] + 5 and now)
            assert later["stopped"]
            assert later["energy_lost_wh"] == stopped["energy_lost_wh"]

        until_running()
        ip("-n", names[0], "link", "set", "cable", "down")
        wait_until(lambda: "stale input" in status()["cause"])
        assert_plant_stops()
        ip("-n", names[0], "link", "set", "cable", "up")
        until_running()
        controller.kill()
        controller.wait()
        assert_plant_stops()
        assert state()["constraint_violations"] == 0
