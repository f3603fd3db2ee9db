import numpy as np
import pytest
import scipy.io

from support import public_data
from symmpc_ros.apps.battery.ocv import OcvCurve
from symmpc_ros.errors import InputError

CLEAN = "soc,ocv_V\n0,3.0\n0.25,3.5\n1,4.25\n"


def read(tmp_path, content):
    path = tmp_path / "curve.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return OcvCurve.from_csv(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Zelle 3 bei 25 °C\n\n".encode("cp1252") + CLEAN.encode(),
        "SOC,OCV\n\n0,3.0\n,\n# knee\n0.25,3.5\n1,4.25\n\n",
        "soc,ocv\n1,4.25\n0.25,3.5\n0,3\n",
        'Voltage [mV],note,"State of charge (%)"\n3000,,0\n3500,a,25\n4250,b,100\n',
        "soc,ocv\n0%,3\n25%,3.5\n100%,4.25e0\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_curve(tmp_path, content):
    curve = read(tmp_path, content)
    np.testing.assert_allclose(curve.voltage(np.array([0, 0.125, 0.5, 1])), [3, 3.25, 3.75, 4.25])
    np.testing.assert_allclose(curve.soc(np.array([3.25, 4.0, 2.9])), [0.125, 0.75, -0.05])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "soc,ocv\n0,3\n0.5,3.9\n0.6,3.8\n1,4.2",
            "not monotone.*line 3 has 3.9 V.*line 4 has 3.8 V",
        ),
        ("soc,ocv\n0,3\n0.5,3.6\n0.5,3.7\n1,4.2", "not monotone"),
        ("soc,ocv\n0,3\n50,3.6\n100,4.2", r"line 3: soc must be in 0..1, got 50; .*soc \(%\)"),
        ("soc,ocv\n0,3000\n1,4200", r"line 2: .*got 3000; .*ocv \(mV\)"),
        ("soc,ocv\n0,3\n0.5,nan\n1,4.2", "line 3: ocv must be a finite number, got 'nan'"),
        ("soc,ocv\n#DIV/0!,3\n0.5,3.6\n1,4.2", "line 2: soc must be a finite number"),
        ("soc,ocv\n0,3\n0.5\n1,4.2", "line 3: ocv must be a finite number"),
        ("soc,ocv\n0,3,0\n0,5,3,6", "line 2: 3 fields.*decimal commas"),
        ("soc,ocv,voltage\n0,3,3\n1,4,4", "two columns are ocv"),
        ("0,3\n1,4.2", "no header that names 'soc' and 'ocv'"),
        ("soc,ocv\n0,3.3\n1,3.3", "last voltage must be above its first"),
        ("soc,ocv_charge,ocv_discharge\n0,3,3.1\n1,4,4.1", "are they swapped"),
        ("soc,ocv\n0.5,3.7", "at least 2 points"),
        ("soc,ocv\n", "no rows"),
        (b"\x89PNG\x00\x00", "not a text file"),
        (b"PK\x03\x04\x00\x00", "not a zip file"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path, content)
    assert "curve.csv" in str(error.value)


def test_a_plateau_may_be_flat_or_dip_a_little_and_can_still_be_inverted(tmp_path):
    curve = read(tmp_path, "soc,ocv\n0,3\n0.2,3.3\n0.5,3.3\n0.6,3.299\n0.8,3.3\n1,3.5")
    soc = np.linspace(0, 1, 51)
    np.testing.assert_allclose(curve.voltage(soc[10:41]), 3.3, atol=1e-3)
    np.testing.assert_allclose(curve.soc(curve.voltage(soc)), soc, atol=1e-6)
    assert curve.is_flat


@pytest.mark.parametrize(
    "names", ["ocv_charge,ocv_discharge", "Charge voltage (V),Discharge voltage (V)"]
)
def test_two_branches_give_their_middle_and_the_outer_ends(tmp_path, names):
    curve = read(tmp_path, f"soc,{names}\n0,3.1,3.0\n1,4.2,4.16")
    assert curve.voltage(np.array([0.5])) == pytest.approx(3.615)
    assert curve.half_gap(np.array([0.5])) == pytest.approx(0.035)
    assert curve.ends == pytest.approx((3.0, 4.2))


SOC, VOLTS = np.array([0, 0.25, 1]), np.array([3, 3.5, 4.25])


@pytest.mark.parametrize(
    "variables",
    [
        {"soc": SOC, "ocv": VOLTS, "capacity": 5.0, "cell": "M50"},
        {"SOC": 100 * SOC[:, None], "OCV_mV": 1e3 * VOLTS[:, None]},
        {"data": {"SOC": SOC, "OCV": VOLTS}},
        {"yn": VOLTS, "xn": SOC},
        {"curve": np.c_[SOC, VOLTS]},
        {"soc": SOC, "ocv_charge": VOLTS + 0.01, "ocv_discharge": VOLTS - 0.01},
    ],
)
def test_a_mat_file_gives_the_clean_curve(tmp_path, variables):
    scipy.io.savemat(path := tmp_path / "curve.mat", variables)
    np.testing.assert_allclose(OcvCurve.from_csv(path).voltage(SOC), VOLTS)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"a": SOC, "b": VOLTS, "c": VOLTS}, "needs the vectors soc and ocv.*it has a, b, c"),
        ({"soc": SOC, "ocv": VOLTS[:2]}, "vectors of one length"),
        ({"soc": SOC, "ocv": VOLTS, "voltage": VOLTS}, "both ocv and voltage"),
        ({"soc": SOC, "ocv": [3, np.nan, 4]}, "must be finite"),
    ],
)
def test_a_bad_mat_file_is_refused_with_its_cause(tmp_path, variables, cause):
    scipy.io.savemat(path := tmp_path / "curve.mat", variables)
    with pytest.raises(InputError, match=cause):
        OcvCurve.from_csv(path)


@pytest.mark.parametrize("cell", ["LG-INR21700M50T", "Molicel-INR21700P42A"])
def test_the_built_in_curve_is_near_the_measured_ones(cell):
    measured, soc = OcvCurve.from_csv(public_data(f"ocv/{cell}.csv")), np.linspace(0.05, 0.95, 91)
    assert np.abs(OcvCurve.generic_nmc().voltage(soc) - measured.voltage(soc)).max() < 0.035
