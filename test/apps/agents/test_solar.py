"""The solar district: its first plan on fresh samples, and its closed loop."""

import numpy as np
import pytest

from benchmarks.fleet_runs import Faults, FleetRun
from benchmarks.solar_plans import MEAN_FORECAST, District, drawn_district
from support import ROOT
from support.epw import epw_text
from symmpc_ros.apps.agents.forecast import Forecast
from symmpc_ros.apps.agents.solar import sunshine
from symmpc_ros.apps.agents.solar.outlook import PRICE, SUN
from symmpc_ros.control import Sample
from symmpc_ros.errors import InputError
from symmpc_ros.runs.report import write_report
from symmpc_ros.runs.summary import summarize

SUMMER_DAY = ROOT / "config/profiles/summer_day.csv"
SMALL = ["agents=3", "horizon=8", "period=120", "risk=0.2", "weather_start=8", "slots=6"]


def causes(log):
    return " ".join({tick.cause for tick in log.ticks})


@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_district_keeps_its_stated_risk_at_the_central_cost(seed):
    district = drawn_district(np.random.default_rng(seed), SUMMER_DAY)
    plan = district.plan()
    assert district.rolled_out(plan.decisions, 10_000, seed)[0] <= plan.risk.bound
    assert plan.risk.is_met
    assert plan.cost == pytest.approx(district.central_cost(), rel=1e-3)


def test_a_plan_for_the_mean_forecast_is_cheaper_and_mostly_fails():
    district = District(["risk=0.3"])
    careful, bold = (
        district.rolled_out(one.plan().decisions, 2000, 0)
        for one in (district, District(MEAN_FORECAST))
    )
    assert bold[0] > 0.9 > 0.3 > careful[0] > 0
    assert bold[1] < careful[1]


def test_errors_last_and_are_shared_in_part():
    drawn = sunshine.in_district(np.random.default_rng(0), 40_000, 2, 4, 3.0, 0.4)
    together = np.cov([drawn[:, 0, 0], drawn[:, 0, 3], drawn[:, 1, 0]])
    assert together[0] == pytest.approx([1, np.exp(-1), 0.4], abs=0.02)


def test_a_loop_with_lost_notes_keeps_its_limits_and_reports_each_risk(tmp_path):
    log = FleetRun("district_solar", [*SMALL, "grid_limit=13"], Faults(loss=0.2)).run()
    summary = summarize(log)
    assert summary["ok"], summary
    assert 0.4 * 39 < summary["peak_kw"] <= 39
    risks = np.concatenate([tick.signals.get("risk", []) for tick in log.ticks])
    assert len(risks) >= 3 * 6
    assert 0 < risks.max() <= 0.2 / 3
    write_report(log, tmp_path / "report.html", "solar")


def test_a_connection_too_weak_for_the_risk_is_said_with_the_risk_that_is_met():
    changes = [*SMALL, "grid_limit=7.1", "capacities=[1.0]", "panel_powers=[14.0]", "slots=2"]
    log = FleetRun("district_solar", changes).run()
    assert "agent 0: the plan's risk has no bound" in causes(log)
    assert min(tick.command[1] for tick in log.ticks if tick.command[0] >= 0) >= 0
    assert summarize(log)["overloaded_slots"] == 0


def test_errors_larger_than_the_model_has_are_noticed():
    log = FleetRun("district_solar", [*SMALL, "error_scale=8"]).run()
    assert "so the stated risk does not hold" in causes(log)
    assert max(tick.signals.get("risk", np.zeros(1)).max() for tick in log.ticks) == 1


def test_too_few_scenarios_are_refused_with_the_risk_that_they_give():
    with pytest.raises(InputError, match=r"1000 samples are too few .* a risk of 0\.\d+"):
        FleetRun("district_solar", ["scenarios=1000"])


def test_forecasts_on_a_topic_give_the_plans_of_a_file():
    common = [*SMALL, "slots=3", "start_time=10800.0"]
    from_file = summarize(FleetRun("district_solar", common).run())
    changes = [*common, "task_file=''", f"weather_file={SUMMER_DAY}"]
    from_topic = summarize(FleetRun("district_solar", changes).run())
    assert from_topic["ok"]
    assert from_topic["paid"] == pytest.approx(from_file["paid"], rel=0.01)


def test_without_a_forecast_nothing_is_planned_and_the_status_says_so():
    changes = [
        *SMALL,
        "slots=2",
        "start_time=10800.0",
        "task_file=''",
        f"weather_file={SUMMER_DAY}",
    ]
    run = FleetRun("district_solar", changes)
    run.plant.later_readings = []
    log = run.run()
    assert "for lack of a forecast" in causes(log)
    assert not np.any([tick.command[1:].any() for tick in log.ticks])


def test_a_forecast_replaces_the_file_only_where_it_reaches():
    outlook, hours = District([]).task.outlook, 3600 * np.array([8.0, 10.0, 14.0])
    before = outlook.at(hours)
    outlook.take(
        Forecast(3600 * np.array([9.0, 11.0]), np.zeros(2), np.array([0, 100.0]), np.zeros(0))
    )
    assert outlook.at(hours)[:, SUN].tolist() == [before[0, SUN], 50, before[2, SUN]]
    assert outlook.at(hours)[:, PRICE] == pytest.approx(before[:, PRICE])


@pytest.mark.parametrize(
    ("times", "suns", "message"),
    [([1, 0], [0, 0], "must rise"), ([0, 1], [0], "shape"), ([0, 1], [0, 9999], "irradiances")],
)
def test_a_bad_forecast_is_refused(times, suns, message):
    host = FleetRun("district_solar", SMALL).controllers[0]
    forecast = Forecast(np.array(times, float), np.zeros(2), np.array(suns, float), np.zeros(0))
    with pytest.raises(InputError, match=message):
        host.check(Sample("forecast", 0.0, forecast))


def test_an_epw_file_gives_the_hours_from_weather_start(tmp_path):
    hours = np.arange(96)
    (path := tmp_path / "year.epw").write_text(epw_text(20 + 0 * hours, 10.0 * hours))
    with pytest.raises(InputError, match="has no prices"):
        District([f"task_file={path}"])
    changes = [f"task_file={path}", "prices=[50.0, -10.0]", "weather_start=48"]
    weather = District(changes).task.outlook.means(11, 2)
    assert weather[:, SUN] == pytest.approx([590, 600])
    assert weather[:, PRICE] == pytest.approx([-0.01, 0.05])
    with pytest.raises(InputError, match="weather_start"):
        District([*changes, "weather_start=100"])
