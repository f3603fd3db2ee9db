"""The balancer over real DDS, in this process and as a process of its own."""

import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from sensor_msgs.msg import BatteryState

from support.command import PATIENCE, wait_until
from symmpc_ros.msg import BalancingCommand, CellCharges, ControllerStatus, LoadForecast
from symmpc_ros.nodes.battery_balancer import BALANCER
from symmpc_ros.realtime.messages import from_time, stamp_of

PACK = {
    "cells": 3, "capacity": 5, "balance_current": 5, "soc_min": 0, "soc_max": 1,
    "period": 0.05, "effort_weight": 1e-9, "input_timeout": 1000, "failure_limit": 10**6,
}  # fmt: skip
GOOD = {"cell_voltage": [3.7, 3.8, 3.9], "current": 0.0}


class Rig:
    def __init__(self, ros):
        self.ros, self.commands = ros, ros.listen(BalancingCommand, "balancing_command")
        self.statuses = ros.listen(ControllerStatus, "battery_balancer/status")
        self.reports = ros.listen(DiagnosticArray, "/diagnostics")
        self.sensor = ros.probe.create_publisher(BatteryState, "battery_state", 10)

    def balancing(self):
        return self.commands and any(self.commands[-1].duties) and self.commands[-1]

    def until_balancing(self):
        return self.ros.publish_until(self.sensor, lambda: BatteryState(**GOOD), self.balancing)

    def until_reported(self, text):
        wait_until(lambda: any(text in report.status[0].message for report in list(self.reports)))


def parameter_file(tmp_path, key="/**/battery_balancer", **changes):
    lines = [f"    {name}: {value}\n" for name, value in (PACK | changes).items()]
    (path := tmp_path / "pack.yaml").write_text(f"{key}:\n  ros__parameters:\n{''.join(lines)}")
    return path


def test_voltages_in_and_duties_with_their_schedule_out(ros):
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK)
    command = rig.until_balancing()
    assert command.duties[0] - command.duties[2] == pytest.approx(1)
    assert np.abs(command.duties).sum() <= 1
    assert from_time(command.valid_until) - stamp_of(command) == 10**8
    from_schedule = np.zeros(3)
    for slot in command.schedule:
        from_schedule[slot.cell] += slot.direction * slot.duration / command.period
    np.testing.assert_allclose(from_schedule, command.duties)


def test_charges_from_a_bms(ros):
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK, charge_source="bms")
    bms = ros.probe.create_publisher(CellCharges, "cell_charges", 10)
    command = ros.publish_until(bms, lambda: CellCharges(soc=[0.5, 0.6, 0.4]), rig.balancing)
    np.testing.assert_allclose(command.duties, [0, -0.5, 0.5], atol=1e-5)


def test_each_bad_message_is_named_and_commands_zero_and_the_next_good_one_recovers(ros, capfd):
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK)
    for change, cause in [
        ({"cell_voltage": [3.7, 3.8]}, "cell_voltage has 2 values, but cells is 3"),
        ({"cell_voltage": []}, "cell_voltage has 0 values"),
        ({"cell_voltage": [3.7, np.nan, 3.9]}, "cell_voltage[1] must be in 0.5..6 V, got nan"),
        ({"cell_voltage": [3.7, 3.8, 65.535]}, "got 65.535"),
        ({"current": np.nan}, "current must be finite"),
    ]:
        rig.until_balancing()
        ros.publish_until(
            rig.sensor,
            lambda change=change: BatteryState(**GOOD | change),
            lambda cause=cause: cause in rig.statuses[-1].cause and not rig.balancing(),
        )
        assert (list(rig.commands[-1].duties), rig.commands[-1].schedule) == ([0, 0, 0], [])
    rig.until_balancing()
    log = []
    wait_until(lambda: "bad input on" in "".join(log), lambda: log.append(capfd.readouterr().err))


def test_bad_health_and_absence_stop_it_and_a_hot_cell_is_named_while_the_rest_go_on(ros):
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK | {"period": 0.2})
    for change, cause, is_balancing in [
        ({"power_supply_health": 2}, "power_supply_health is OVERHEAT", False),
        ({"present": False}, "present is false", False),
        ({"temperature": 85.0}, "the temperature of cells 0, 1, 2", False),
        ({"cell_temperature": [25.0, 85.0, 25.0]}, "the temperature of cell 1 is outside", True),
    ]:
        ros.publish_until(
            rig.sensor,
            lambda change=change: BatteryState(**GOOD | {"present": True} | change),
            lambda cause=cause, wanted=is_balancing: (
                rig.statuses and cause in rig.statuses[-1].cause and bool(rig.balancing()) == wanted
            ),
        )
    assert rig.statuses[-1].source == ControllerStatus.SOLUTION
    wait_until(
        lambda: rig.reports and rig.reports[-1].status[0].message.startswith("solution: the")
    )
    assert rig.reports[-1].status[0].level == DiagnosticStatus.WARN


def test_a_forecast_on_its_topic_turns_the_energy_goal_round(ros):
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK, goal="energy", cell_capacities=[2.0, 5.0, 8.0])
    forecasts = ros.probe.create_publisher(LoadForecast, "load_forecast", 10)
    assert rig.until_balancing().duties[0] > 0
    ros.publish_until(
        forecasts,
        lambda: LoadForecast(times=[60.0, 9000.0], currents=[2.0, 0.0]),
        lambda: rig.commands[-1].duties[0] < 0,
    )


def test_a_table_that_is_not_monotone_is_named_and_the_balancer_commands_zero(ros, tmp_path):
    (table := tmp_path / "ocv.csv").write_text("soc,ocv\n0,3\n0.5,3.9\n1,3.8\n")
    rig = Rig(ros)
    ros.controller(BALANCER, **PACK, ocv_table=str(table))
    rig.until_reported("not monotone")
    assert list(wait_until(lambda: rig.commands)[-1].duties) == [0, 0, 0]


def test_a_real_packs_limits_have_no_defaults(ros):
    rig = Rig(ros)
    ros.controller(BALANCER, period=1, cells=3)
    rig.until_reported("must be set: capacity, balance_current, soc_min, soc_max")


@pytest.mark.sweep
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_publishes_the_safe_command_and_exits_0(ros, tmp_path, number):
    rig = Rig(ros)
    # ROS's own parser refuses a list that mixes 1 and 0.5.
    file = parameter_file(tmp_path, "/**", initial_cell_soc=[1, 0.5, 0], effort_weight="1e-9")
    process = ros.process("battery_balancer", file)
    rig.until_balancing()
    process.send_signal(number)
    assert process.wait(PATIENCE) == 0
    wait_until(lambda: rig.statuses[-1].stopping and not rig.balancing())
    assert "Traceback" not in file.with_suffix(".log").read_text()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("key", "changes", "cause"),
    [
        ("/**/battery_balancr", {}, "did you mean '/**/battery_balancer'?"),
        ("battery_balancer", {}, "is keyed to 'battery_balancer', but this node is '/test"),
        ("/**", {"horizn": 5}, "unknown parameter 'horizn'; did you mean 'horizon'?"),
    ],
)
def test_a_file_that_ros_would_ignore_in_part_is_refused(ros, tmp_path, key, changes, cause):
    rig = Rig(ros)
    process = ros.process("battery_balancer", parameter_file(tmp_path, key, **changes))
    rig.until_reported(cause)
    assert not any(wait_until(lambda: rig.commands)[-1].duties)
    assert process.poll() is None
