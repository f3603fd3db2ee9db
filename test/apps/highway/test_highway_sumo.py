"""The bridge to SUMO: it must see our vehicles where they are, or its count would mean nothing."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT
from support.command import symmpc
from symmpc_ros.apps.highway.lanes.steering import Steering
from symmpc_ros.apps.highway.planner.planner import Planner
from symmpc_ros.apps.highway.safety.guard import Guard
from symmpc_ros.errors import InputError

libsumo = pytest.importorskip("libsumo")
runs = pytest.importorskip("benchmarks.highway_sumo")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    runs.make_networks(made := tmp_path_factory.mktemp("sumo"))
    return made


@pytest.mark.parametrize("seed", range(4))
def test_each_kind_of_manoeuvre_completes_and_sumo_follows_our_motion(folder, seed):
    kind, run = runs.sumo_run(seed, folder)
    lanes = set()
    while not runs.is_done(kind, run):
        run.step()
        assert not run.log.states[-1].finished
        _, x, y, _, _, length, _, _ = run.plant.bodies[0]
        assert libsumo.vehicle.getPosition("symmpc_1") == pytest.approx(
            (x + length / 2, y), abs=0.7
        )
        assert libsumo.vehicle.getSpeed("symmpc_1") == pytest.approx(
            run.plant.places[0].speed, abs=0.5
        )
        lanes.add(libsumo.vehicle.getLaneID("symmpc_1"))
    assert run.log.states[-1].constraint_violations == 0
    assert (
        lanes >= [{"beside_0", "beside_1"}, {"beside_0"}, {"beside_2"}, {"out_0", "back_0"}][seed]
    )


@pytest.mark.parametrize(("lane", "victim"), [(0, "slow"), (1, "oncoming")])
def test_sumo_counts_a_reckless_vehicles_collision(folder, monkeypatch, lane, victim):
    monkeypatch.setattr(Planner, "commands", lambda _self, _plan, count: [0.5] * count)
    monkeypatch.setattr(Guard, "limit", lambda _self, wanted, _ahead: list(wanted))
    monkeypatch.setattr(Steering, "angles", lambda *given: [0.0] * given[-1])
    _, run = runs.sumo_run(3, folder, [f"initial_lanes=[{lane}]", "steps=600"])
    run.run()
    assert any(name.startswith(victim) for pair in run.plant.traffic.crashes for name in pair)
    assert run.log.states[-1].constraint_violations


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("sumo_route=[nowhere]", "SUMO cannot run .*nowhere"),
        ("lanes=3", "has 2 lanes"),
        ("lane_width=3", "lane_width must be"),
        ("sumo_config=missing.sumocfg", "SUMO cannot run"),
    ],
)
def test_a_network_that_does_not_fit_is_refused(folder, change, words):
    with pytest.raises(InputError, match=words):
        runs.sumo_run(0, folder, [change])


def test_the_example_passes_a_lorry_on_a_curved_road(tmp_path):
    shutil.copytree(ROOT / "examples/sumo", tmp_path, dirs_exist_ok=True)
    program, *options = (tmp_path / "platoon.yaml").read_text().splitlines()[1].split()[1:]
    subprocess.run([Path(sys.executable).with_name(program), *options], cwd=tmp_path, check=True)
    summary = symmpc("simulate", tmp_path / "platoon.yaml").json
    assert (summary["ok"], summary["lane_changes"] >= 3) == (True, True)
