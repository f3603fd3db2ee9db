"""Scenarios in a file that also serves other jobs, namespaces and programs."""

import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.files.addressing import is_slip
from symmpc_ros.files.parameter_files import read_sections
from symmpc_ros.runs.scenario import load_scenario, shipped_scenarios

BATTERY, PLATOON = (shipped_scenarios()[name].read_text() for name in ("battery", "platoon"))
STRANGERS = """
/**:
  ros__parameters: {robot_description: "<robot/>", speed: 0.5, publish_period: 2.0}
amcl:
  ros__parameters: {horizon: far, twice: 1, twice: 2, format_version: 7}
/**/battery_monitor:
  ros__parameters: {period: 1.0, threshold: !!python/object:os.x {}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *changes, **options):
        (path := tmp_path / "robot.yaml").write_text(text)
        return load_scenario(path, changes, **options)

    return load


def section(key, values):
    return f"{key}:\n  ros__parameters: {{{values}}}\n"


def test_other_programs_sections_and_names_are_left_to_them(load):
    scenario = load(STRANGERS + BATTERY)
    assert scenario == load_scenario("battery")
    assert "robot_description, speed, publish_period" in scenario.notes[-1]


def test_two_scenarios_joined_end_to_end_each_keep_their_own_values(load):
    for job in ("battery", "platoon"):
        assert load(BATTERY + PLATOON, f"job={job}") == load_scenario(job)
    with pytest.raises(InputError, match="battery and platoon; choose one with -p job=NAME"):
        load(BATTERY + PLATOON)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (STRANGERS + section("/**", "horizn: 5"), "'horizn'; did you mean 'horizon'"),
        (STRANGERS + section("/**", "max_soc: 0.5"), "unknown parameter 'max_soc'"),
        (STRANGERS + section("/**/battery_balancer", "foo: 5"), "of battery_balancer 'foo'"),
        (section("/**", "foo: 5"), "unknown parameter 'foo'"),
        (section("/**/battery_balancr", "horizon: 5"), "did you mean 'battery_balancer'"),
        (section("/**", "horizon: null"), "horizon must be a number"),
        (section("/**", "job: batery"), "did you mean 'battery'"),
        (
            "battery_balancer:\n  ros__parameters:\n    horizon:7",
            "must hold lines of 'name: value'",
        ),
        (section("/a/**", "cells: 2") + section("/b/**", "cells: 3"), "battery in /a and /b"),
    ],
)
def test_a_slip_is_still_refused(load, more, cause):
    with pytest.raises(InputError, match=cause):
        load(BATTERY + more)


def test_a_shortened_node_name_is_refused_and_another_is_noted(load):
    with pytest.raises(InputError, match="unknown node 'balancer'"):
        load(BATTERY.replace("battery_balancer", "balancer"))
    assert (
        "'/**/rear_pack' is left out"
        in load(BATTERY.replace("battery_balancer", "rear_pack")).notes[0]
    )


@pytest.mark.parametrize(
    "more",
    [
        section("/camera/**", "period: 0.033") + section("/lidar/**", "period: 0.1"),
        section("/rear/battery_balancer", "balance_current: 9"),
    ],
)
def test_another_namespaces_values_stay_there(load, more):
    assert load(BATTERY + more) == load_scenario("battery")


def test_a_node_and_a_scenario_agree_on_which_of_two_joined_files_wins(load, tmp_path):
    assert load(BATTERY + section("/**", "horizon: 4")).controller.horizon == 4
    for_ros = read_sections(tmp_path / "robot.yaml").values()
    assert [values["horizon"] for values in for_ros if "horizon" in values] == [4]


def test_anchors_and_merges_serve_several_sections(load):
    text = BATTERY + "x: {ros__parameters: &a {horizon: 2, cells: 4}}\n"
    text += "y: {ros__parameters: &b {<<: *a, horizon: 3}}\nbattery_balancer: {ros__parameters: *b}"
    assert load(text, sim=False).controller.horizon == 3


def test_a_members_own_section_holds_for_it_alone(load):
    text = PLATOON + "".join(
        section(f"/vehicle_{n}/platoon_vehicle", f"horizon: 1{n}") for n in (5, 6)
    )
    horizons = [load(text, f"vehicle={n}", sim=False).controller.horizon for n in (4, 5, 6)]
    assert horizons == [30, 15, 16]
    for fleet in (text, text.partition("/vehicle_6")[0]):
        with pytest.raises(InputError, match="sections for single vehicles"):
            load(fleet)


@pytest.mark.parametrize(
    ("written", "meant", "expected"),
    [
        ("peroid", "period", True),
        ("Dead-Band", "deadband", True),
        ("efort_wieght", "effort_weight", True),
        ("scan_timeout", "input_timeout", False),
        ("nonlinear_mpc", "linear_mpc", False),
        ("manipulator_2", "manipulator", False),
        ("manipulator_l", "manipulator", False),
    ],
)
def test_what_counts_as_a_slip(written, meant, expected):
    assert is_slip(written, meant) is expected
