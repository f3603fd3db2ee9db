"""The solar district: its stated risk on fresh samples, what that costs, its speed and its loop."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.fleet_runs import FleetRun
from benchmarks.machine import describe_machine
from benchmarks.solar_plans import MEAN_FORECAST, WORST_CASE, District, drawn_district
from symmpc_ros.apps.agents.solar.building import AIR, BUSY_LOAD, IDLE_LOAD
from symmpc_ros.apps.agents.solar.outlook import OCCUPANCY, SUN
from symmpc_ros.runs.scenario import load_scenario

FRESH = 10_000
WIDE_ENOUGH = "grid_limit=16"  # With much less, no plan for the worst case keeps the comfort.
RISKS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def fresh_samples(weather, seed, districts):
    rng, rows = np.random.default_rng(seed), []
    for number in range(districts):
        district = drawn_district(rng, weather)
        plan = district.plan()
        observed, _ = district.rolled_out(plan.decisions, FRESH, seed + number)
        rows.append(
            [plan.risk.asked, plan.risk.bound, observed, plan.cost / district.central_cost()]
        )
    asked, bound, observed, ratio = np.transpose(rows)
    met = bound <= asked
    print(
        f"{districts} districts: {met.sum()} meet the asked risk, and {(observed <= bound).sum()} "
        f"keep the stated bound on {FRESH} fresh samples. Where it is met, the observed share is "
        f"{np.median((observed / bound)[met]):.2f} of the bound at the median, and "
        f"{(observed / bound)[met].max():.2f} at most. The largest gap is "
        f"{np.abs(ratio - 1).max():.1e}."
    )
    return bound, observed


def cost_of_risk(seed):
    judge, points = District([WIDE_ENOUGH]), {}  # Its sun has the true errors.
    cases = {risk: [f"risk={risk}"] for risk in RISKS}
    for name, changes in (cases | {"mean": MEAN_FORECAST, "worst": WORST_CASE}).items():
        plan = District([*changes, WIDE_ENOUGH]).plan()
        points[name] = (plan.risk.bound, *judge.rolled_out(plan.decisions, FRESH, seed))
        print(
            "planned for {}: bound {:.3f}, broken in {:.4f}, bill {:.2f}".format(
                name, *points[name]
            )
        )
    return points


def speed(seed):
    for buildings in (25, 50, 100, 200):
        changes = [f"agents={buildings}", "scenarios=1000", "risk=0", "risk_scope=building"]
        district, started = District([*changes, f"data_seed={seed}"]), time.perf_counter()
        plan, seconds = district.plan(), time.perf_counter() - started
        print(
            f"{buildings} buildings: {seconds:.1f} s, {plan.iterations} rounds, "
            f"{plan.status.value}, gap {abs(plan.cost / district.central_cost() - 1):.1e}, "
            f"each building's risk at most {max(plan.risk.by_agent):.3f}"
        )


def by_thermostat(changes):
    """Cooling in proportion to the excess over a setpoint. The battery stores surplus sun."""
    scenario = load_scenario("district_solar", changes)
    settings, plant = scenario.simulator, scenario.job.make_plant(scenario.simulator)
    task, site, ticks = District(changes).task, plant.site, settings.slot_ticks
    panels, capacities, chillers, _ = np.array(task.buildings).T
    for slot in range(settings.slots):
        setpoint = task.outlook.comfort(slot, 1)[0, 1] - 1
        for tick in range(ticks):
            weather = task.outlook.at(np.array([(slot + tick / ticks) * settings.slot_time]))[0]
            chiller = chillers * np.clip(site.states[:, AIR] - setpoint, 0, 1)
            load = IDLE_LOAD + BUSY_LOAD * weather[OCCUPANCY] + chiller
            battery = np.clip(panels * weather[SUN] / 1000 - load, -capacities / 2, capacities / 2)
            site.advance(slot, 1 / ticks, np.column_stack([chiller, battery]))
        site.end_slot(slot)
    return site.verdict()[1]


def by_agents(changes):
    run = FleetRun("district_solar", changes)
    log = run.run()
    warned = {tick.command[0] for tick in log.ticks if "risk" in tick.cause}
    return {**run.plant.site.verdict()[1], "warned_slots": len(warned)}


def closed_loop(weather, seed, weeks):
    rules = {
        "a risk of 5 %": by_agents,
        "the mean forecast": by_mean_forecast,
        "a thermostat": by_thermostat,
    }
    for name, rule in rules.items():
        common = [f"task_file={weather}", "slots=144", "report_plans=false"]
        runs = [rule([*common, f"seed={seed + n}", f"data_seed={seed + n}"]) for n in range(weeks)]
        worst = {"peak_kw", "discomfort_k"}
        totals = {key: (max if key in worst else sum)(run[key] for run in runs) for key in runs[0]}
        print(f"{144 * weeks} slots by {name}:", {k: round(float(v), 2) for k, v in totals.items()})


def by_mean_forecast(changes):
    class Naive(FleetRun):
        def make_controller(self, settings):
            certain = replace(settings, sun_errors=(0.0,), risk=0.0, scenarios=1)
            return super().make_controller(certain)

    run = Naive("district_solar", changes)
    run.run()
    return run.plant.site.verdict()[1]


def draw(points, bound, observed, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    costs, checks = figure.subplots(1, 2)
    stated, broken, bills = np.transpose([points[risk] for risk in RISKS])
    costs.plot(100 * stated, bills, "o-", label="by its stated bound")
    costs.plot(100 * broken, bills, "s-", label="by the share of fresh samples")
    costs.axhline(points["worst"][2], color="black", linestyle="--", label="for the worst case")
    costs.plot(
        100 * points["mean"][1], points["mean"][2], "k*", ms=12, label="for the mean forecast"
    )
    costs.set(xscale="log", xlabel="risk, %", ylabel="a day's bill, EUR", title="A plan's cost")
    checks.loglog(100 * bound, 100 * np.maximum(observed, 1 / FRESH), ".", label="a district")
    checks.plot([0.1, 100], [0.1, 100], "k--", label="the bound")
    checks.set(xlabel="stated bound, %", ylabel="fresh samples broken, %", title="Its risk")
    costs.legend(loc="lower left")
    checks.legend()
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--districts", type=int, default=100)
    parser.add_argument("--runs", type=int, default=3, help="of six days in closed loop")
    parser.add_argument("--figure", type=Path, default=Path("docs/solar-risk.png"))
    args = parser.parse_args()
    weather = next((args.data / "weather").glob("*.csv")).resolve()
    print(describe_machine("numpy", "clarabel"))
    points = cost_of_risk(args.seed)
    speed(args.seed)
    draw(points, *fresh_samples(weather, args.seed, args.districts), args.figure)
    closed_loop(weather, args.seed, args.runs)


if __name__ == "__main__":
    main()
