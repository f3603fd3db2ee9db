"""`symmpc run` and `simulate`: separate processes, real DDS."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest
import yaml
from mcap.reader import SeekingReader
from rclpy.qos import qos_profile_sensor_data
from rosbags.highlevel import AnyReader

from support import public_data
from support.command import PATIENCE, SMALL_PACK, SYMMPC, symmpc, wait_until
from symmpc_ros.msg import BalancingCommand, CellCharges
from symmpc_ros.testing import assert_replays


def test_the_demo_balances_96_cells_over_dds_as_the_simulation_does(recorded_run):
    summary, out = recorded_run
    assert summary["ok"]
    assert summary["processes"] == 2
    assert summary["initial_spread"] == pytest.approx(0.1)
    assert summary["final_spread"] < 0.01
    assert summary["missing_commands"] == summary["constraint_violations"] == 0
    assert (
        0 < summary["solve_ms"]["p50"] <= summary["solve_ms"]["p99"] <= summary["solve_ms"]["max"]
    )
    assert (out / "report.html").exists()
    simulated = symmpc("simulate", "battery").json
    assert simulated["processes"] == 1
    assert simulated["energy_lost_wh"] == pytest.approx(summary["energy_lost_wh"], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["LG-INR21700M50T", "Molicel-INR21700P42A"])
def test_a_measured_curve_balances_over_dds_and_travels_in_the_bag(tmp_path, cell):
    (table := tmp_path / "cell.csv").write_bytes(public_data(f"ocv/{cell}.csv").read_bytes())
    run = symmpc("run", "battery", "-p", "ocv_table=cell.csv", "--out", "out", cwd=tmp_path)
    assert run.json["final_spread"] < 0.01
    table.unlink()
    assert_replays(tmp_path / "out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("stall", "no answer by the deadline"),
        ("crash", "raised RuntimeError"),
        ("nan", "not finite"),
        ("silence", "stale input"),
    ],
)
@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_rehearsed_fault_is_ridden_out(tmp_path, command, fault, cause):
    result = symmpc(command, "battery", *SMALL_PACK, "--fault", fault, "--out", tmp_path)
    assert result.json["fallbacks"] >= 5
    assert result.json["deadline_misses"] >= (5 if fault == "stall" else 0)
    assert result.json["missing_commands"] == 0
    assert cause in result.err
    assert cause in (tmp_path / "report.html").read_text()
    if command == "run":
        assert_replays(tmp_path)


@pytest.mark.slow
def test_a_run_on_the_wall_clock_replays(tmp_path):
    fast = [
        "use_sim_time=false",
        "period=0.05",
        "capacity=0.004",
        "samples_per_period=2",
        "steps=30",
    ]
    changes = [word for change in [*fast, "goal_spread=0"] for word in ("-p", change)]
    symmpc("run", "battery", *SMALL_PACK, *changes, "--out", tmp_path, code=1)
    assert any(tick.command.any() for tick in assert_replays(tmp_path).ticks)


def test_a_missed_goal_exits_1():
    result = symmpc("simulate", "battery", "-p", "steps=3", code=1, as_json=False)
    assert result.out.split()[:4] == ["ok", "no", "steps", "3"]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["batery"], "did you mean 'battery'?"),
        (["absent.yaml"], "cannot read absent.yaml"),
        (["battery", "-p", "horizn=5"], "did you mean 'horizon'?"),
        (["battery", "-p", "cells"], "name=value"),
        (["battery", "-p", "capacity=.nan"], "capacity must be finite"),
        (["battery", "-p", "ocv_table=absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_exits_2_before_anything_is_made(tmp_path, arguments, cause):
    result = symmpc("run", *arguments, "--out", tmp_path / "out", code=2)
    assert cause in result.err
    assert cause in result.json["error"]
    assert not (tmp_path / "out").exists()


def test_an_existing_bag_is_never_overwritten(recorded_run):
    storage = recorded_run[1] / "bag/bag_0.mcap"
    before = storage.read_bytes()
    assert "never overwritten" in symmpc("run", "battery", "--out", recorded_run[1], code=2).err
    assert storage.read_bytes() == before


def test_an_earlier_report_is_kept(tmp_path):
    (earlier := tmp_path / "report.html").write_text("earlier")
    result = symmpc("simulate", "battery", *SMALL_PACK, "--out", tmp_path)
    assert result.json["report"] == str(tmp_path / "report-2.html")
    assert '"mode":"lines"' in (tmp_path / "report-2.html").read_text()
    assert earlier.read_text() == "earlier"


@pytest.mark.slow
def test_a_simulation_leaves_a_middleware_that_cannot_be_kept_on_loopback():
    zenoh = os.environ | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
    result = symmpc("run", "battery", *SMALL_PACK, env=zenoh)
    assert (
        "rmw_zenoh_cpp cannot be kept on loopback, so this runs on rmw_fastrtps_cpp" in result.err
    )


@pytest.mark.slow
def test_a_full_disk_ends_the_recording_and_not_the_run(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_200_000, 1_200_000))

    changes = ["-p", "cells=400", "-p", "steps=120"]
    result = symmpc("run", "battery", *changes, "--out", tmp_path, code=1, preexec_fn=limit_files)
    assert "recording has stopped: File too large" in result.err
    assert result.json["steps"] == 120
    assert assert_replays(tmp_path).commands > 10


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.fixture
def endless_run(tmp_path):
    """A run that has recorded some ticks, and the ids of its nodes."""
    changes = ["-p", "stop_at_goal=false", "-p", "steps=1000000", "-p", "real_time_factor=1200"]
    command = [SYMMPC, "run", "battery", *changes, "-p", "load_current=0", "--out", tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--json"], text=True, **pipes) as process:

        def recorded():
            if not (path := tmp_path / "bag/metadata.yaml").exists():
                return 0
            topics = yaml.safe_load(path.read_text())["rosbag2_bagfile_information"]
            return topics["topics_with_message_count"][0]["message_count"]

        try:
            wait_until(lambda: recorded() >= 10)
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
            yield process, [int(pid) for pid in children.split()]
        finally:
            process.kill()


@pytest.mark.slow
def test_a_killed_recorder_leaves_a_standard_bag_and_no_node_behind(endless_run, tmp_path):
    process, nodes = endless_run
    process.kill()
    assert len(nodes) == 2
    wait_until(lambda: not any(map(is_running, nodes)))
    with AnyReader([tmp_path / "bag"]) as reader:
        assert len(list(reader.messages())) >= reader.message_count > 10
    with (tmp_path / "bag/bag_0.mcap").open("rb") as file:
        assert SeekingReader(file).get_summary().chunk_indexes
    assert assert_replays(tmp_path).commands >= 8
    assert symmpc("report", tmp_path).json["ok"]


@pytest.mark.slow
def test_no_process_of_a_run_has_the_type_lookup_that_can_crash_it(endless_run):
    process, nodes = endless_run
    for pid in (process.pid, *nodes):
        threads = [name.read_text() for name in Path(f"/proc/{pid}/task").glob("*/comm")]
        assert any(name.startswith("dds.") for name in threads)
        assert not any(name.startswith("dds.tls") for name in threads)


@pytest.mark.slow
def test_ctrl_c_ends_with_the_safe_command_in_the_bag(endless_run, tmp_path):
    process, nodes = endless_run
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
    last = assert_replays(tmp_path).ticks[-1]
    assert (last.stopping, last.command.any()) == (True, False)
    assert not any(map(is_running, nodes))


@pytest.mark.slow
def test_a_node_that_dies_fails_the_run_by_name_and_leaves_its_summary(endless_run):
    process, nodes = endless_run
    (balancer,) = (n for n in nodes if "battery_balancer" in Path(f"/proc/{n}/cmdline").read_text())
    os.kill(balancer, signal.SIGKILL)
    printed, errors = process.communicate(timeout=PATIENCE)
    assert "battery_balancer ended early" in errors
    summary = json.loads(printed)
    assert (process.returncode, summary["ok"]) == (1, False)
    assert summary["steps"] >= 9
    assert Path(summary["report"]).exists()


@pytest.mark.slow
def test_a_bag_in_several_files_replays_and_is_reported(tmp_path):
    summary = symmpc("run", "battery", "--split-size=0.2", "--out", tmp_path).json
    assert len(list(tmp_path.glob("bag/*.mcap"))) > 2
    assert assert_replays(tmp_path).commands == summary["steps"] + 1
    assert "final spread" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_real_plant_is_controlled_and_recorded_in_the_users_own_domain(ros, tmp_path):
    commands = ros.listen(BalancingCommand, "/balancing_command")
    bms = ros.probe.create_publisher(CellCharges, "/cell_charges", qos_profile_sensor_data)
    changes = ["-p", "cells=2", "-p", "period=0.1", "-p", "charge_source=bms"]
    command = [SYMMPC, "run", "battery", "--no-sim", *changes, "--out", tmp_path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            ros.publish_until(
                bms,
                lambda: CellCharges(soc=[0.4, 0.6]),
                lambda: sum(any(message.duties) for message in commands) >= 5,
            )
        finally:
            process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (summary["ok"], summary["processes"], process.returncode) == (True, 1, 0)
    wait_until(lambda: not any(commands[-1].duties))
    assert assert_replays(tmp_path).ticks[-1].stopping
