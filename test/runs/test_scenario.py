import pytest

from symmpc_ros.errors import InputError
from symmpc_ros.files.parameter_files import read_sections
from symmpc_ros.runs.scenario import load_scenario, shipped_scenarios

SHIPPED = shipped_scenarios()["battery"].read_text()


def load(tmp_path, text, *changes, encoding="utf-8", **options):
    (path := tmp_path / "pack.yaml").write_text(text, encoding=encoding)
    return load_scenario(path, changes, **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("60.0", "60"),
        ("96", "96.0"),
        ("0.001", "1e-3"),
        ("/**/battery_balancer", "battery_balancer"),
        ("/**/battery_balancer", "/rear/battery_balancer"),
        ("    job: battery\n    format_version: 1\n", ""),
        ("\n", "\r\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_other_spellings_give_the_same_scenario(tmp_path, old, new, encoding):
    assert old in SHIPPED
    assert load(tmp_path, SHIPPED.replace(old, new), encoding=encoding) == load_scenario("battery")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("horizon", "horizn", "'horizn'; did you mean 'horizon'"),
        ("horizon", "steps", "unknown parameter of battery_balancer 'steps'"),
        ("battery_balancer", "battery_balanser", "did you mean 'battery_balancer'"),
        ("ros__parameters", "ros_parameters", "not under 'NODE: ros__parameters:'"),
        ("    soc_max: 0.95\n", "", "must be set: soc_max"),
        ("soc_max: 0.95", "soc_max: 95", "soc_max must be in 0..1, got 95"),
        ("soc_max: 0.95", "soc_max: 0,95", "soc_max must be a number, got '0,95'"),
        ("soc_max: 0.95", "soc_max: .nan", "soc_max must be finite"),
        ("cells: 96", "cells: 96\n    cells: 12", r"line \d+: 'cells' is given twice"),
        ("cells: 96", "cells: [96", r"line \d+"),
        ("cells: 96", "cells: !!python/name:os.system", "constructor"),
        ("format_version: 1", "format_version: 2", "this release reads up to 1"),
        ("horizon: 10", "period: 30", "period must be the same"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, SHIPPED.replace(old, new))


def test_changes_reach_every_node_that_has_the_parameter_or_the_one_named():
    changes = ["cells=3", "battery_simulator.capacity:=4", "initial_cell_soc=[1, 0.5, 0]"]
    scenario = load_scenario("battery", changes)
    assert (scenario.controller.cells, scenario.simulator.cells) == (3, 3)
    assert (scenario.controller.capacity, scenario.simulator.capacity) == (5, 4)
    assert [type(soc) for soc in scenario.simulator.initial_cell_soc] == [float] * 3


def test_a_table_is_found_beside_its_scenario(tmp_path):
    scenario = load(tmp_path, SHIPPED.replace("horizon: 10", "ocv_table: cell.csv"))
    assert scenario.controller.ocv_table == str(tmp_path / "cell.csv")


def test_a_real_plant_has_one_node_on_the_wall_clock():
    (node,) = load_scenario("battery", sim=False).nodes()
    assert (node.name, node.parameters["use_sim_time"]) == ("battery_balancer", False)


def test_a_list_is_read_as_launch_writes_it(tmp_path):
    (path := tmp_path / "launched.yaml").write_text(
        "/**:\n  ros__parameters:\n    gains: !!python/tuple\n    - 0.5\n    - 1.0\n"
    )
    assert read_sections(path) == {"/**": {"gains": [0.5, 1.0]}}
