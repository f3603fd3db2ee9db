"""Merges and overtakes among SUMO's traffic. SUMO drives the others, and counts the collisions."""

import random
import subprocess
from pathlib import Path

import libsumo
import sumo

from benchmarks.fleet_runs import Faults, FleetRun
from benchmarks.highway_runs import drawn_builds
from symmpc_ros.runs.summary import summarize

KINDS = ("merge", "merge into a platoon", "overtake", "overtake against traffic")
_RAMP = (700, 1000)
_MOTORWAY = """
<edge id="before" from="a" to="b" numLanes="2" speed="30"/>
<edge id="beside" from="b" to="c" numLanes="3" speed="30">
  <lane index="0" allow="passenger"/><lane index="1" changeRight="emergency"/>
</edge>
<edge id="after" from="c" to="d" numLanes="2" speed="30"/>
""", {"a": 0, "b": _RAMP[0] - 400, "c": _RAMP[1], "d": 3800}, """
<connection from="before" to="beside" fromLane="0" toLane="1"/>
<connection from="before" to="beside" fromLane="1" toLane="2"/>
<connection from="beside" to="after" fromLane="1" toLane="0"/>
<connection from="beside" to="after" fromLane="2" toLane="1"/>
"""  # fmt: skip
_COUNTRY_ROAD = """
<edge id="out" from="a" to="b" speed="25"/><edge id="back" from="b" to="a" speed="25"/>
""", {"a": 0, "b": 5000}, ""  # fmt: skip
_TYPES = """
<vType id="car" sigma="0.5" speedFactor="normc(0.95,0.08,0.75,1)" latAlignment="center"/>
<vType id="lorry" vClass="truck" length="12" width="2.5" maxSpeed="23" latAlignment="center"/>
<vTypeDistribution id="mixed" vTypes="car lorry" probabilities="0.85 0.15"/>
"""


def make_networks(folder):
    for name, (edges, nodes, connections) in {
        "motorway": _MOTORWAY,
        "country": _COUNTRY_ROAD,
    }.items():
        points = "".join(f'<node id="{node}" x="{x}" y="0"/>' for node, x in nodes.items())
        files = {"node": points, "edge": edges, "connection": connections}
        for kind, text in files.items():
            (folder / f"{name}.{kind}").write_text(f"<{kind}s>{text}</{kind}s>")
        command = [Path(sumo.SUMO_HOME, "bin/netconvert"), "-o", folder / f"{name}.net.xml"]
        command += ["--no-turnarounds", "--default.lanewidth=3.5", "--opposites.guess"]
        command += [f"--{kind}-files={folder / name}.{kind}" for kind in files]
        subprocess.run(command, check=True, capture_output=True)


def _flow(name, route, lane, hourly):
    return (
        f'<flow id="{name}" type="mixed" route="{route}" begin="0" end="1000" '
        f'period="exp({hourly / 3600})" departLane="{lane}" departSpeed="max"/>'
    )


def _slow_lorry(route, speed, station, time):
    return (
        f'<vType id="slow" vClass="truck" length="12" width="2.5" maxSpeed="{speed}" '
        'lcSpeedGain="0" lcOpposite="0" lcCooperative="-1" latAlignment="center"/>'
        f'<vehicle id="slow" type="slow" route="{route}" depart="{time}" departPos="{station}" '
        'departSpeed="max" departLane="0" insertionChecks="collision"/>'
    )


def sumo_run(seed, folder, more=()):
    """The kind of run goes round with the seed. Each lasts until its manoeuvre is done."""
    rng, kind, warm_up = random.Random(seed), KINDS[seed % len(KINDS)], 200
    count = 5 if kind == "merge into a platoon" else 1
    changes = [f"vehicles={count}", f"seed={seed}", "traffic={}", "orders=[]"]
    changes += [*drawn_builds(rng, count, lorries=False), f"sumo_warm_up={warm_up}", "steps=1200"]
    if kind == "overtake against traffic":
        net, routes = "country", {"on": "out", "off": "back"}
        traffic = _flow("oncoming", "off", 0, rng.uniform(60, 180))
        traffic += _slow_lorry("on", rng.uniform(11, 16), 250, warm_up - 1)
        changes += ["lanes=1", "oncoming_lane=true", "ramp=[]", "sensor_range=1000"]
        changes += ["speed_limits=[25]", "overtakes=true", "initial_stations=[120]"]
        changes += ["initial_lanes=[0]", "initial_speeds=[18]", "steps=2400"]
    else:
        net, routes = "motorway", {"on": "before beside after"}
        traffic = "".join(_flow(f"f{n}", "on", n, rng.uniform(500, 1200)) for n in (0, 1))
        changes.append(f"ramp={list(_RAMP)}")
    if kind == "overtake":
        traffic += _slow_lorry("on", rng.uniform(14, 20), 260, warm_up - 1)
        changes += ["overtakes=true", "initial_stations=[100]", "initial_lanes=[0]"]
        changes += ["initial_speeds=[20]", "set_speeds=[29]"]
    elif kind.startswith("merge"):
        stations = [rng.uniform(400, 480), *(340 + 50 * n for n in range(count - 1))]
        changes += [f"initial_stations={stations}", f"initial_lanes={[-1] + [0] * (count - 1)}"]
        changes += [f"initial_speeds={[rng.uniform(15, 23)] + [23] * (count - 1)}"]
    named = "".join(f'<route id="{name}" edges="{edges}"/>' for name, edges in routes.items())
    (demand := folder / f"{seed}.rou.xml").write_text(f"<routes>{_TYPES}{named}{traffic}</routes>")
    (config := folder / f"{seed}.sumocfg").write_text(
        f'<configuration><net-file value="{net}.net.xml"/><route-files value="{demand}"/>'
        '<lateral-resolution value="0.5"/><step-method.ballistic value="true"/></configuration>'
    )
    changes += [f"sumo_config={config}", f"sumo_route={routes['on'].split()}", *more]
    return kind, FleetRun("highway", changes, Faults(loss=rng.uniform(0, 0.3), seed=seed))


def is_done(kind, run):
    """It is in the middle of lane 0: past the ramp, or ahead of the lorry."""
    place = run.plant.places[0]
    if abs(place.offset) > 0.3:
        return False
    if kind.startswith("merge"):
        return place.station > _RAMP[1] + 100
    return "slow" in libsumo.vehicle.getIDList() and (
        run.plant.bodies[0, 1] > libsumo.vehicle.getPosition("slow")[0] + 60
    )


def outcome(seed, folder):
    kind, run = sumo_run(seed, folder)
    while not (is_complete := is_done(kind, run)) and not run.log.states[-1].finished:
        run.step()
    summary = summarize(run.log)
    return {
        "seed": seed,
        "kind": kind,
        "complete": bool(is_complete),
        "seconds": run.tick * run.scenario.controller.period,
        "contacts": summary["contacts"],
        "colliders": list(run.plant.traffic.crashes.values()),
        "violations": summary["constraint_violations"],
        "aborted": summary["lane_changes_aborted"],
        "emergencies": summary["emergencies"],
        "tick_ms": summary["solve_ms"]["p99"],
    }
