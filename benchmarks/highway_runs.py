"""Drawn runs on the highway: hard braking, cut-ins, and a radio and nodes that fail."""

import random

from benchmarks.fleet_runs import Faults, FleetRun
from symmpc_ros.runs.scenario import load_scenario

SECONDS = 22
_PERIODS = (0.1, 0.1, 0.1, 0.2)


def drawn_builds(rng, count, lorries=True):
    """A lorry is long, slow to respond, and has weak brakes."""
    heavy = [lorries and rng.random() < 0.25 for _ in range(count)]
    ranges = {
        "lengths": ((3.8, 5.5), (8, 16)),
        "widths": ((1.7, 2.0), (2.3, 2.55)),
        "wheelbases": ((2.4, 3.0), (4, 6)),
        "lags": ((0.2, 0.5), (0.4, 0.8)),
        "delays": ((0, 0.15), (0.1, 0.3)),
        "jerks": ((10, 40), (5, 15)),
        "accelerations": ((1.8, 3), (0.8, 1.5)),
        "brakings": ((6, 7.8), (4.5, 6)),
    }
    return [
        f"{name}={[round(rng.uniform(*spans[kind]), 2) for kind in heavy]}"
        for name, spans in ranges.items()
    ]


def random_run(seed, more=()):
    """The platoon closes up for 10 s. Each fault may strike at any time, and the braking after."""
    rng = random.Random(seed)
    count, speed, period = rng.randint(2, 4), rng.uniform(8, 33), rng.choice(_PERIODS)
    ticks, brake_at = round(SECONDS / period), rng.uniform(8, 16)
    changes = [f"vehicles={count}", f"seed={seed}", f"period={period}", f"steps={ticks}"]
    changes += [*drawn_builds(rng, count), "traffic={}", "orders=[]", "ramp=[]", "lanes=2"]
    time_gap = rng.choice([0.3, 0.3, 0.6, rng.uniform(1, 2.2)])
    changes += [f"time_gap={time_gap}", f"acc_time_gap={max(time_gap, rng.uniform(0.3, 2.2))}"]
    changes += [f"sensor={rng.choice(['objects', 'objects', 'range'])}", "mismatch=1"]
    changes += [f"gain_tolerance={rng.uniform(0, 0.1)}", f"push_tolerance={rng.uniform(0, 0.4)}"]
    changes += [f"range_tolerance={rng.uniform(0, 0.2)}", f"speed_tolerance={rng.uniform(0, 0.15)}"]
    bend = rng.choice([0, rng.uniform(-1.5, 1.5) / max(speed, 18) ** 2])
    changes += ["road_lengths=[400, 2000]", f"road_curvatures=[0, {bend:.6f}]", "sensor_range=300"]
    changes += [f"set_speeds=[{speed}]", f"initial_speeds=[{speed}]", f"speed_limits=[{speed + 5}]"]
    base = load_scenario("highway", [*changes, "initial_stations=[]"]).simulator
    stations = [50.0]
    for index in range(count):
        # Where the scenario puts them, each must still be able to stop.
        build, braking = base.build_of(index), 0.9 * base.build_of(index).braking - 0.4
        room = speed * (build.lag + build.delay + 3 * period + 0.4) + 4
        room += max(speed**2 / 2 * (1 / braking - 1 / 9), 0)
        stations.append(stations[-1] + room + (build.length + base.build_of(index + 1).length) / 2)
    changes += [f"initial_stations={stations[:-1]}", "initial_lanes=[0]"]
    if (cause := rng.choice(["person", "person", "stranger", "goal"])) == "person":
        changes += ["person=true", f"swing={rng.uniform(0, 2)}", f"brake_at={brake_at}"]
        changes.append(f"brake_with={rng.choice([9, rng.uniform(3, 8)])}")
    elif cause == "stranger":
        script = {"station": stations[-1] + 10, "speed": speed, "brake_at": brake_at}
        changes.append(f"traffic.ahead={script | {'braking': rng.choice([9, rng.uniform(3, 9)])}}")
    else:
        goal = stations[-2] + speed * (brake_at + rng.uniform(0, 6))
        changes.append(f"orders=['{brake_at} {count} goal {goal}']")
    for name in range(rng.choice([0, 1, 2, 2])):
        times = sorted(rng.uniform(2, 16) + later for later in (0, 6))[: rng.randint(1, 2)]
        script = {
            "station": rng.choice(stations[:-1]) + rng.uniform(-10, 25) + 60 * name,
            "lane": 1,
        }
        script |= {"speed": speed * rng.uniform(0.85, 1.2), "braking": rng.uniform(4, 9)}
        script |= {"change_at": times, "change_to": [0, 1][: len(times)]}
        script |= {"sideways": rng.uniform(0.7, 2.5), "brake_at": rng.choice([0, times[0] + 3])}
        changes.append(f"traffic.guest_{name}={script}")
    return FleetRun("highway", [*changes, *more], _drawn_faults(rng, count, ticks, period, seed))


def _drawn_faults(rng, count, ticks, period, seed):
    def spell(longest):
        first = rng.randrange(1, ticks)
        return range(first, first + rng.randint(1, round(longest / period)))

    blackout = spell(SECONDS)
    silent = dict.fromkeys(range(count), blackout) if rng.random() < 0.3 else {}
    silent |= {rng.randrange(count): spell(10)} if rng.random() < 0.3 else {}
    return Faults(
        loss=rng.choice([0, 0.3, rng.uniform(0, 0.7)]),
        delay=rng.choice([0, 2, 10]),
        repeats=rng.choice([0, 0.1]),
        silent=silent,
        down={rng.randrange(count): spell(2) for _ in range(rng.choice([0, 0, 1, 2]))},
        late=rng.choice([0, 0, 0.05]),
        seed=seed,
    )
