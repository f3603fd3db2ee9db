"""Files as people save them, and problems past the limits of docs/input.md."""

import numpy as np
import pytest

from support import ROOT
from symmpc_ros.apps.agents.cooling.weather import Weather
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.apps.speed_profile import read_profile
from symmpc_ros.errors import InputError
from symmpc_ros.files.tables import MAX_FILE_BYTES
from symmpc_ros.runs.scenario import load_scenario

TABLES = {
    "curve": (
        lambda path: OcvCurve.from_csv(path).voltage(np.linspace(0, 1, 7)),
        "soc,ocv\n0.0,3.0\n0.5,3.65\n1.0,4.2\n",
        "SoC (%),Voltage [mV]\n0,3000\n50,3650\n100,4200\n",
    ),
    "profile": (
        lambda path: read_profile(path, 10.0),
        "time,speed\n0,0\n30,12.5\n90,5.0\n",
        "time (min),speed km/h\n0,0\n0.5,45\n1.5,18\n",
    ),
    "weather": (
        lambda path: Weather.read(path).table,
        "time,temperature,irradiance,price\n0,20.5,0,0.03\n3600,21,150,0.05\n7200,25,400,0.04\n",
        "time (h),dry_bulb_C,sun kW/m2,price EUR/MWh\n0,20.5,0,30\n1,21,0.15,50\n2,25,0.4,40\n",
    ),
}
ENCODED = {
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
}
TYPED = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "title": lambda text: f"Measured in May, at 25 °C\n\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n,\n\n"),
    "capitals": str.upper,
    "falling": lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]),
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_reads_the_same_however_it_was_saved(kind, tmp_path):
    (read, clean, other_units), path = TABLES[kind], tmp_path / "table.csv"
    path.write_text(clean)
    expected = read(path)
    for text in (clean, other_units):
        for retype in (str, *TYPED.values()):
            for encode in (str.encode, *ENCODED.values()):
                path.write_bytes(encode(retype(text)))
                assert read(path) == pytest.approx(expected), path.read_bytes()


@pytest.mark.parametrize("encode", ENCODED.values(), ids=ENCODED)
def test_a_scenario_reads_the_same_however_it_was_saved(encode, tmp_path):
    text = (ROOT / "config/battery.yaml").read_text().replace("0.001", "1e-3")
    (path := tmp_path / "pack.yaml").write_bytes(encode(text))
    assert load_scenario(path).controller == load_scenario("battery").controller


@pytest.mark.parametrize(
    ("name", "change", "limit"),
    [
        ("battery", "cells=100001", "100000"),
        ("battery", "horizon=1e9", "horizon must be in"),
        ("platoon", "vehicles=201", "200"),
        ("manipulator", "horizon=501", "500"),
        ("ev_charging", "agents=5001", "5000"),
    ],
)
def test_a_scenario_past_a_limit_is_refused(name, change, limit):
    with pytest.raises(InputError, match=limit):
        load_scenario(name, [change])


def test_a_file_that_is_or_grows_too_large_is_refused(tmp_path):
    levels = [f"&n{n} [{', '.join([f'*n{n - 1}'] * 9)}]" for n in range(1, 12)]
    for cause, text in {
        "larger than the limit": " " * (MAX_FILE_BYTES + 1),
        "aliases expand": f"/**: {{ros__parameters: {{cells: [&n0 1, {', '.join(levels)}]}}}}",
        "not valid YAML": "/**: {ros__parameters: {cells: &loop [*loop]}}",
    }.items():
        (path := tmp_path / "large.yaml").write_text(text)
        with pytest.raises(InputError, match=cause):
            load_scenario(path)
