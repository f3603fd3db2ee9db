"""The bridge on python-can's virtual bus and real DDS, and a log through the controller."""

import csv

import can
import numpy as np
import pytest
from sensor_msgs.msg import BatteryState

from support.can_bus import Bms, can_parameters, copy_example, switch_states
from support.command import PATIENCE, symmpc, wait_until
from symmpc_ros.errors import InputError
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.nodes.battery_can_bridge import CanBridgeNode

VOLTS = np.where(np.arange(18) == 4, 3.9, 3.8)
PACK = {
    "cells": 18, "capacity": 5, "circuit": "passive", "balance_current": 0.1, "soc_min": 0,
    "soc_max": 1, "period": 0.2, "input_timeout": 30, "failure_limit": 10**6,
}  # fmt: skip


class Wire:
    def __init__(self, bus):
        self.bus, self.bms, self.frames = bus, Bms(), []

    def send(self, **changes):
        for frame in self.bms.sweep(VOLTS, **changes):
            self.bus.send(frame)

    def closed(self):
        self.frames += iter(lambda: self.bus.recv(0.01), None)
        return switch_states(self.frames[-1:])[-1] if self.frames else None


@pytest.fixture
def wire(ros):
    with can.Bus(ros.namespace, "virtual") as bus:
        yield Wire(bus)


def bridge(ros, **changes):
    values = can_parameters(interface="virtual", channel=ros.namespace, **changes)
    return ros.custom(CanBridgeNode, **values)


def test_frames_in_make_the_high_cell_bleed_until_it_is_hot_the_bms_is_silent_or_the_end(ros, wire):
    states, node = ros.listen(BatteryState, "battery_state"), bridge(ros, signal_timeout=1.0)
    ros.controller(BALANCER, **PACK)
    wait_until(lambda: wire.closed() == {4: 1} and states, wire.send)
    np.testing.assert_allclose(states[-1].cell_voltage, VOLTS, atol=1e-6)
    wait_until(lambda: wire.closed() == {}, lambda: wire.send(celsius=70))
    wait_until(lambda: wire.closed() == {4: 1}, wire.send)
    wait_until(lambda: wire.closed() == {} and not states[-1].present)
    wait_until(lambda: wire.closed() == {4: 1}, wire.send)
    node.stop()
    assert wire.closed() == {}


def test_without_switches_it_sends_nothing(ros, wire):
    states = ros.listen(BatteryState, "battery_state")
    bridge(ros, switch="")
    wait_until(lambda: states, lambda: wire.send(discharge=3, invalid=[2]))
    assert states[-1].current == -3
    assert np.isnan(states[-1].cell_voltage[2])
    assert wire.closed() is None


def test_a_bus_that_cannot_be_opened_is_named(ros):
    with pytest.raises(InputError, match="cannot open the channel can0 of nothing"):
        ros.custom(CanBridgeNode, **can_parameters(interface="nothing"))


def test_the_program_runs_on_the_example_and_ends_cleanly(ros, tmp_path, monkeypatch):
    file, states = copy_example(tmp_path), ros.listen(BatteryState, "battery_state")
    file.write_text(file.read_text().replace("socketcan", "virtual").replace("12.0", "0.2"))
    monkeypatch.chdir(tmp_path)
    process = ros.process("battery_can_bridge", file)
    assert not wait_until(lambda: states)[-1].present
    process.terminate()
    assert process.wait(PATIENCE) == 0


def test_a_log_tells_what_would_have_been_done_and_named(tmp_path):
    sweeps = VOLTS + np.random.default_rng(0).normal(0, 0.002, (120, 18))
    sweeps[60:, 7] = 3.8
    log, out = Bms().write_log(tmp_path / "bus.log", sweeps), tmp_path / "duties.csv"
    done = symmpc("replay", log, "--scenario", copy_example(tmp_path), "--csv", out)
    assert (done.json["ok"], done.json["commands"]) == (True, 21)
    with out.open() as file:
        last = list(csv.DictReader(file))[-1]
    assert last["cause"] == "cell 7 has a frozen voltage channel"
    assert [name for name in last if name.startswith("command") and float(last[name])] == [
        "command_4"
    ]
