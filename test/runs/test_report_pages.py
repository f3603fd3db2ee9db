"""Reports as a user meets them, in a real browser with no network."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support.browser import opened
from support.command import symmpc
from symmpc_ros.control import Prediction, prediction
from symmpc_ros.runs.plots.panels import panels_of
from symmpc_ros.runs.plots.plans import plans_of
from symmpc_ros.runs.report import write_report
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate


def plot(page, title, which=0):
    caption = page.locator("figcaption", has_text=re.compile(f"^{title}$"))
    found = page.locator("figure", has=caption).locator(".plot").nth(which)
    found.scroll_into_view_if_needed()
    return found


def span(plot):
    return plot.evaluate("plot => plot.layout.xaxis.range")


def pixel_of(plot, x, y):
    box, ends = (
        plot.locator(".nsewdrag").bounding_box(),
        plot.evaluate("plot => plot.layout.yaxis.range"),
    )
    across, up = np.interp(x, span(plot), [0, 1]), np.interp(y, ends, [0, 1])
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def zoom(page, plot, start, end):
    middle = np.mean(plot.evaluate("plot => plot.layout.yaxis.range"))
    page.mouse.move(*pixel_of(plot, start, middle))
    page.mouse.down()
    page.mouse.move(*pixel_of(plot, end, middle), steps=5)
    page.mouse.up()
    page.wait_for_timeout(1500)


@pytest.mark.slow
def test_a_report_zooms_shows_values_and_draws_the_plan_of_a_chosen_tick(tmp_path):
    log = simulate(load_scenario("path_follower", ["people=0"]))
    write_report(log, path := tmp_path / "report.html", "a run")
    with opened(path) as page:
        turns, (times, commands) = plot(page, "Commanded turn rate"), log.commands()
        whole = span(turns)
        zoom(page, turns, 0.2, 1.2)
        assert span(turns) == pytest.approx([0.2, 1.2], abs=0.1)
        assert span(plot(page, "Commanded speed")) == pytest.approx(span(turns))
        speeds = plot(page, "Commanded speed")
        page.mouse.move(*pixel_of(speeds, times[12], commands[12, 1]))
        shown = re.findall(r"[\d.]+", speeds.locator(".hovertext").text_content())
        assert list(map(float, shown)) == pytest.approx([times[12], commands[12, 1]], abs=1e-3)

        page.mouse.click(*pixel_of(speeds, times[12], commands[12, 1]))
        page.get_by_text("Tick 12, at 0.6 s. Active constraints: ").wait_for()
        page.get_by_label("Tick").fill("100")
        assert re.match(r"Tick 100, at 5 s.*speed", page.locator(".tick").text_content())
        planned = prediction.from_signals(log.ticks[100].signals)
        drawn = plot(page, "y").evaluate("plot => [plot.data[1].x, plot.data[1].y]")
        assert np.allclose(drawn, [5 + planned.times, planned.courses["y"][:, 0]], atol=1e-3)
        page.mouse.dblclick(*pixel_of(plot(page, "Commanded turn rate"), 0.7, 0))
        page.wait_for_timeout(1500)
        assert span(speeds) == pytest.approx(whole, abs=1)


@pytest.mark.slow
def test_two_runs_stand_side_by_side_and_zoom_together(tmp_path):
    for name, horizon in (("long", 10), ("short", 3)):
        symmpc("run", "battery", "-pcells=8", f"-phorizon={horizon}", "--out", tmp_path / name)
    made = symmpc("report", tmp_path / "long", "--compare", tmp_path / "short").json["report"]
    with opened(Path(made)) as page:
        row = page.locator("tr", has_text="battery_balancer: horizon")
        assert row.locator("td").all_text_contents() == ["10", "3"]
        assert not page.locator("tr", has_text=": cells").count()
        left, right = (plot(page, "highest charge", which) for which in range(2))
        assert left.bounding_box()["y"] == pytest.approx(right.bounding_box()["y"], abs=60)
        assert left.bounding_box()["x"] < right.bounding_box()["x"]
        page.get_by_label("Tick").first.fill(page.get_by_label("Tick").first.get_attribute("max"))
        assert [len(one.evaluate("plot => plot.data[1].x")) for one in (left, right)] == [11, 4]
        left.scroll_into_view_if_needed()
        zoom(page, left, 200, 400)
        assert span(right) == pytest.approx([200, 400], rel=0.1)


@pytest.mark.slow
def test_names_from_a_bag_stay_text_in_the_plots(tmp_path):
    markup = '</script><a href="x">link</a><img src=x onerror=alert(1)>'
    log = simulate(load_scenario("pendulum", ["steps=5"]))
    odd = prediction.to_signals(Prediction([0, 1], {markup: np.ones((2, 2))}, [markup]))
    log.ticks = [replace(tick, signals=odd, cause=markup) for tick in log.ticks]
    write_report(log, path := tmp_path / "report.html", markup)
    with opened(path) as page:
        assert markup in page.locator(".tick").text_content()
        assert page.locator(".legendtext", has_text=markup).count() == 2
        assert not page.locator("a[href], a[*|href], img").count()


@pytest.mark.slow
def test_the_demo_ends_on_one_page_with_its_four_runs(tmp_path):
    path = Path(symmpc("demo", as_json=False, cwd=tmp_path).out.split()[-1])
    with opened(path) as page:
        headings = ["A battery pack", "A highway", "A robot arm", "A mobile robot"]
        assert page.locator("h2").all_text_contents() == headings
        assert all(
            one.locator(".plot .scatterlayer path").count()
            for one in page.locator("[data-runs]").all()
        )
        assert page.locator("img[src^='data:image/gif']").count() == 2
        links = [link.get_attribute("href") for link in page.locator("p a").all()]
    assert [(path.parent / link).exists() for link in links] == [True] * 4


@pytest.mark.parametrize(
    ("name", "changes", "course", "active"),
    [
        ("pendulum", [], "x", "u at its"),
        ("ring", [], "x", "_m"),
        ("battery", ["cells=6"], "lowest charge", "duty at its upper bound"),
        ("platoon", ["vehicles=3"], "speed", ""),
        ("platoon_gears", ["vehicles=2"], "gear", ""),
        ("highway_stop", ["vehicles=2"], "acceleration", ""),
        ("manipulator", [], "z", ""),
    ],
)
def test_a_shipped_controller_records_its_plans(name, changes, course, active):
    plans = next(iter(plans_of(simulate(load_scenario(name, [*changes, "steps=25"]))).values()))
    assert all(len(plan["courses"][course][0]) == len(plan["ahead"]) > 1 for plan in plans)
    assert active in " ".join(name for plan in plans for name in plan["active"])
    silent = simulate(load_scenario(name, [*changes, "steps=25", "prediction_stride=0"]))
    assert plans_of(silent) == {}


def test_a_long_line_keeps_its_peak_and_what_cannot_be_converted_is_a_picture():
    values = np.zeros(500_000)
    values[123_457] = 7.0

    def draw(figure):
        line, picture = figure.subplots(1, 2)
        line.plot(values)
        line.axhline(5, label="limit")
        picture.imshow(np.eye(3))

    line, picture = panels_of(draw, 3)
    assert len(line["data"][0]["y"]) < 100_000
    assert line["data"][0]["x"][np.argmax(line["data"][0]["y"])] == 123_457
    assert line["layout"]["shapes"][0]["y0"] == 5
    assert picture["image"].startswith("iVBOR")


def test_info_lines_go_to_the_log_and_warnings_to_the_terminal_too(tmp_path):
    done = symmpc("run", "pendulum", "--fault", "crash", "-pfault_start=40", "--out", tmp_path)
    log = Path(done.json["log"]).read_text()
    assert "[INFO]" in log
    assert "[INFO]" not in done.err
    assert re.search(r"\[(WARN|ERROR)\].*rehearsed crash", done.err)
