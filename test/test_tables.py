"""Numbers and units as people and spreadsheets write them."""

import json

import numpy as np
import pytest

from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.speed_profile import read_profile
from symmpc_ros.errors import InputError
from symmpc_ros.realtime.configuration import Configuration
from symmpc_ros.runs.scenario import load_scenario


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return str(path)

    return save


def assert_ramp(path, seconds, speed):
    """From rest to `speed`, in so many seconds."""
    np.testing.assert_allclose(read_profile(path, seconds / 4), np.linspace(0, speed, 5))


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        *((unit, 0.04) for unit in ("(µs)", "[μs]", "_us", "in microseconds", "/ΜS")),
        ("(ns)", 4e-5),
        ("(msec)", 40),
        ("(secs)", 4e4),
        ("(minutes)", 24e5),
        ("(hr)", 144e6),
        ("(d)", 3456e6),
    ],
)
def test_a_time_is_in_the_unit_of_its_heading(saved, unit, seconds):
    assert_ramp(saved(f"time {unit},speed\n0,0\n40000,3\n"), seconds, 3)


@pytest.mark.parametrize(
    ("unit", "speed"),
    [
        *((unit, 10) for unit in ("km/hr", "kmh", "KMPH", "km h⁻¹", "kilometres per hour")),
        *((unit, 36) for unit in ("m/sec", "m·s^-1", "meters/second", "-")),
        ("mi/h", 16.09344),
        ("knots", 18.52),
        ("ft/s", 10.9728),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "time,speed ({})\n0,0\n20,36",
        "time,speed\ns,{}\n0,0\n20,36",
        "time;speed\n\n[s];[{}]\n0;0\n20;36",
        "time,speed\n# s, {}\n0,0\n20,36",
        "s,{}\ntime,speed\n0,0\n20,36",
        "time speed ({})\n0 0\n20 36",
        "Time and speed of run 3\ntime (s),speed [{}]\n0,0\n20,36",
        "| time | speed ({}) |\n|---|---|\n| 0 | 0 |\n| 20 | 36 |",
    ],
)
def test_a_unit_is_found_wherever_it_stands(saved, layout, unit, speed):
    assert_ramp(saved(layout.format(unit)), 20, speed)


@pytest.mark.parametrize(
    "text",
    [
        "time speed km/h\n0 0\n20 36",
        "time in s accel m/s2 speed km/h\n0 1 0\n20 1 36",
        "time gear accel[m/s2] speed event\n0 1 0.5 0\n20 2 0.7 10",
        "t s v dv/dt\n0 0 0 1\n20 100 10 1",
        "# US\ntime,speed\n0,0\n20,10",
        "Time step (s),Speed limit (km/h)\n0.1,120\ntime,speed\n0,0\n20,10",
        "time,speed,time_ns\n0,0,1700000000000000000\n20,10,1700000020000000000",
        "time (Âµs),speed\n0,0\n2e7,10",
        'time,speed,gears\n0,0,"1,2"\n20.000,10,"2,3"',
        "time,speed\n0 s,0 km/h\n20 s,36km/h",
        "time,speed limit,Td,speed (km/hr),speed (m/s)\n0,50,9,0,0\n20,50,9,36,10",
        "time,speed (km/h)\n# time and speed follow\n0,0\n20,36",
    ],
)
def test_other_columns_and_remarks_do_not_mislead(saved, text):
    assert_ramp(saved(text), 20, 10)


@pytest.mark.parametrize(
    ("rows", "seconds"),
    [
        (',0,0\n,"1,200",4\n,"2,400",8', 2400),  # With decimal commas it would be 1,2.
        (',0,0\n,600,2\n,"1,201",4.0033333333\n,"2,400",8', 2400),
        (',0,0\n,"1,200.0",4\n,"2,400",8', 2400),
        (',0,0\n,"1,200,000",8', 1200000),
        (',0,0\n,"12,00,000",8', 1200000),
        (";0;0\n;1 200;4\n;2\u202f400;8", 2400),
        (";0;0\n;1'200;4\n;2’400.0;8", 2400),
        (";0;0\n;1.200,0;4\n;2.400;8", 2400),
        (";0;0,0\n;1.200;4,0\n;2.400;8,0", 2400),
        (";0;0\n;1,2;4\n;2,400;8", 2.4),
        (";0,000;0\n;1,200;4\n;2,400;8", 2.4),
        (";0;0,0\n;1,200;4,0\n;2,400;8,0", 2.4),
        (";0;0\n;2,400e0;8", 2.4),
        (",0,0\n,1.200,4\n,2.400,8", 2.4),
        ("\t0\t0\n\t1.200\t4\n\t2.400\t8", 2.4),
    ],
)
def test_grouped_digits_are_read_where_the_file_shows_what_they_are(saved, rows, seconds):
    assert_ramp(saved(rows[0].join(["note", "time", "speed\n"]) + rows), seconds, 8)


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("time;speed\n0;0\n1,200;8", 1200, 1.2),
        ("time;speed\n0;0\n1.200;8", 1.2, 1200),
        ('time,speed\n0,0\n"1,125",8', 1125, 1.125),
    ],
)
def test_an_ambiguous_number_is_named_and_a_line_settles_it(saved, text, with_point, with_comma):
    with pytest.raises(InputError, match=r"line 3: the time '1.\d+' is ambiguous.*# decimal point"):
        read_profile(saved(text), 1)
    assert_ramp(saved(f"# decimal point\n{text}"), with_point, 8)
    assert_ramp(saved(f"# Decimal comma\n{text}"), with_comma, 8)


@pytest.mark.parametrize(
    "text",
    [
        'State of charge (%),Voltage [mV]\n0,"3,000"\n50,"3,720"\n100,"4,190"',
        "soc (%);ocv (mV)\n0;3.000\n50;3.720\n100;4.190",
        "soc (%)\tocv (mV)\n0\t3.000\n50\t3.720\n100\t4.190",
        "soc (‰);ocv (V)\n0;3,000\n500;3,720\n1000;4,190",
        "soc (%);ocv\n0;3.000\n50;3.720\n100;4.190",
    ],
)
def test_only_one_reading_is_a_cells_voltage(saved, text):
    assert OcvCurve.from_csv(saved(text)).voltage(np.array([0, 0.5, 1])) == pytest.approx(
        [3, 3.72, 4.19]
    )


@pytest.mark.parametrize("cents", ["¢", "ct", "p"])
def test_weather_comes_in_fahrenheit_and_cents(saved, cents):
    text = f"time,temperature (°F),sun (W/m²),price ({cents}/kWh)\n0,68,0,3\n60,212e-1,5,4"
    assert Weather.read(saved(text)).table == pytest.approx(
        np.array([[0, 20, 0, 0.03], [60, -6, 5, 0.04]])
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,speed (furlongs/h)\n0,0", "line 1: unknown unit 'furlongs/h' for speed; known: m/s"),
        ("time,speed (m/s²)\n0,0", "unknown unit 'm/s²'"),
        ("time (分),speed\n0,0", "unknown unit '分' for time"),
        ("time (m),speed\n0,0", "unknown unit 'm' for time"),
        ("time,speed\ns,rpm\n0,0", "line 2: unknown unit 'rpm' for speed"),
        ("time,speed\n0,0\n1,3 rpm", "line 3: unknown unit 'rpm' for speed"),
        ("time,speed\n0,0\n1,30%", "unknown unit '%' for speed"),
        ("time,speed (m/s)\ns,km/h\n0,0", "the header gives speed another unit"),
        ("time,speed (m/s)\n0,0 km/h", "not in the header's unit"),
        ("time,speed\n# [s],[m/min]\n0,0", "line 2: unknown unit '.m/min.' for speed"),
        ("time,speed\n0,0 km/h\n1,36", "line 3: this speed has no unit, and others have one"),
        ("time   gear   speed\n[s]     [km/h]\n0   1   0", "line 2: some columns have no unit"),
        ("time;speed;day\n0;0;24.12\n1,125;3;24.12", "'1,125' is ambiguous"),
        ("time,v (m/s),speed (km/h)\n0,0,0\n1,5,5", "two columns are speed, and they differ"),
        ("time;speed\n0;0\n1,20,0;1", "line 3: time must be a finite number"),
        ("time;speed\n0;0\n12:30;1", "line 3: time must be a finite number"),
        ("time;speed\n0;0\n1e999;1", "line 3: time must be a finite number"),
        ("time\tspeed\n0\t0\n600\t1\n1.200\t2", "line 4: the time '1.200' is ambiguous"),
    ],
)
def test_what_cannot_be_read_is_named(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(saved(text), 1)


@pytest.mark.parametrize(
    ("text", "then", "now"),
    [
        ('time,speed\n0,0\n"2,400",8', 2.4, 2400),
        ("time (µs),speed\n0,0\n40000,8", 40000, 0.04),
        ("time,speed\n# min,m/s\n0,0\n2,8", 2, 120),
    ],
)
def test_a_recorded_table_is_read_as_its_recorder_read_it(saved, text, then, now):
    settings = load_scenario("platoon_gears", [f"speed_profile={saved(text)}"]).controller
    current = json.loads(Configuration.of("geared_vehicle", settings, {}).to_text())
    first = {key: value for key, value in current.items() if key != "table_format"}
    for document, seconds in ((first, then), (current, now)):
        with Configuration.from_text(json.dumps(document)).settings(type(settings)) as recorded:
            assert_ramp(recorded.speed_profile, seconds, 8)
