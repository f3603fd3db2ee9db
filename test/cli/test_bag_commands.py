import csv
from html.parser import HTMLParser

import pytest
from std_msgs.msg import String

from support import public_data
from support.bags import read_entries, write_bag
from support.command import symmpc


def test_replay_exits_0_or_1_and_can_write_its_commands(recorded_run, tmp_path):
    summary, out = recorded_run
    result = symmpc("replay", out / "bag", "--csv", tmp_path / "commands.csv").json
    assert result["max_difference"] <= 1e-9
    assert result["messages"] > 6 * result["commands"] > 6 * summary["steps"]
    with (tmp_path / "commands.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["source"], len(rows[0])) == (result["commands"], "solution", 99)
    assert symmpc("replay", out, "-p", "horizon=3", code=1).json["max_difference"] > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("command", ["replay", "report"])
def test_a_bag_without_the_needed_topics_exits_2_and_lists_its_own(command):
    result = symmpc(command, public_data("bags/talker_mcap"), code=2)
    assert "/topic  std_msgs/msg/String  10 messages" in result.err
    assert "/rosout" in result.err


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_from_a_bag_stay_text(recorded_run, tmp_path):
    markup = "<script>alert(1)</script><iframe src=x> {{ 7 * 7 }} $\\broken$"
    entries = read_entries(recorded_run[1])
    status = [entry.message for entry in entries if entry.topic.endswith("status")][9]
    status.source, status.cause, status.signals[0].name = 3, f"cause {markup}", markup
    bag = write_bag(tmp_path / "odd", [*entries, (f"/topic {markup}", 1, String())])
    assert symmpc("report", bag).json["report"] == str(tmp_path / "odd.html")
    page = Page(tmp_path / "odd.html")
    assert not page.tags & {"iframe", "link"}
    assert page.sources == []
    assert "<script>alert" not in (tmp_path / "odd.html").read_text()
    assert f"cause {markup}" in page.text
    assert f"/topic {markup}" in page.text


@pytest.mark.slow
def test_a_recording_of_a_real_plant_has_a_report(recorded_run, tmp_path):
    entries = [entry for entry in read_entries(recorded_run[1]) if "simulator" not in entry.topic]
    symmpc("report", write_bag(tmp_path / "bag", entries))
    text = Page(tmp_path / "report.html").text
    assert "battery_balancer" in text
    assert "final spread" not in text
