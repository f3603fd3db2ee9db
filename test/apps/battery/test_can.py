"""Frames to readings and schedules to frames, with foxBMS's DBC and our own."""

import gzip

import can
import numpy as np
import pytest

from support.can_bus import SWITCHES, Bms, can_settings, switch_states
from symmpc_ros.apps.battery.can.decoder import Decoder
from symmpc_ros.apps.battery.can.logs import CanLog
from symmpc_ros.apps.battery.can.switches import Switches
from symmpc_ros.apps.battery.schedule import Slot
from symmpc_ros.errors import InputError

VOLTS = 3.7 + 0.01 * np.arange(18)


def readings(decoder, frames, time):
    taken = (decoder.take(frame, time) or decoder.reading(time) for frame in frames)
    return [reading for reading in taken if reading]


def test_a_sweep_of_multiplexed_frames_gives_one_reading_in_ros_units():
    (reading,) = readings(Decoder(can_settings()), Bms().sweep(VOLTS, 12.5, 31), 0.0)
    np.testing.assert_allclose(reading.cell_voltages, VOLTS)
    assert (reading.current, reading.temperatures.tolist()) == (-12.5, [31] * 8)
    assert reading.voltage == pytest.approx(VOLTS.sum(), abs=0.06)
    assert (reading.health, reading.present) == (1, True)


def test_an_invalid_flag_and_a_time_out_give_nan_for_those_cells_alone():
    decoder, bms = Decoder(can_settings(signal_timeout=2.0)), Bms()
    (reading,) = readings(decoder, bms.sweep(VOLTS, invalid=[5]), 0.0)
    assert np.flatnonzero(np.isnan(reading.cell_voltages)).tolist() == [5]
    got = [readings(decoder, bms.sweep(VOLTS)[:-1], time) for time in (1.0, 2.5, 3.0, 3.5)]
    assert [len(got[step]) for step in (0, 2, 3)] == [0, 1, 1]
    assert np.flatnonzero(np.isnan(got[-1][0].cell_voltages)).tolist() == [16, 17]
    silent = decoder.reading(9.0)
    assert np.isnan(silent.current)
    assert (silent.health, silent.present) == (5, False)


def test_an_alarm_is_bad_health_and_a_short_frame_is_counted():
    decoder = Decoder(can_settings(alarms=["f_PackValuesP0.Current"]))
    frames = [
        can.Message(arbitration_id=592, is_extended_id=False, data=b"\0"),
        *Bms().sweep(VOLTS, 1),
    ]
    assert readings(decoder, frames, 0.0)[0].health == 5
    assert decoder.bad_frames == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"current": "Current"}, "may be f_PackValuesP0.Current or f_StringValuesP0.Current"),
        ({"current": "f_PackValuesP0.Curent"}, "did you mean 'f_PackValuesP0.Current'"),
        ({"current": "f_PackValuesP0.Power"}, "unknown unit 'kW' for current"),
        ({"cell_voltage": "f_CellVoltages.CellVoltage_000"}, "cell_voltage needs one"),
        ({"cells": 300}, "CellVoltage_216"),
        ({"dbc": __file__}, "is not a DBC file"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Decoder(can_settings(**changes))


def test_a_schedule_breaks_before_it_makes_and_ends_when_it_expires():
    switches, seen = Switches(can_settings(cells=36, dbc=SWITCHES)), []
    switches.follow([Slot(30, -1, 0.0, 1.0), Slot(2, 1, 1.0, 5.0)], 100.0, 103.0)
    for time in (99.0, 100.0, 101.0, 103.0):
        seen.append(switch_states(switches.frames(time)))
    assert seen[0][-1] == seen[3][-1] == {}
    assert seen[1][-1] == {30: 1}
    assert seen[2][0] == {}
    assert seen[2][-1] == {2: 2}
    assert not switches.frames(103.05)
    assert switches.next_change(103.05) == pytest.approx(103.1)


@pytest.mark.parametrize("slot", [Slot(18, 1, 0, 1), Slot(0, 0, 0, 1), Slot(0, 1, 0, np.nan)])
def test_a_bad_schedule_opens_every_switch(slot):
    switches = Switches(can_settings(dbc=SWITCHES))
    switches.follow([Slot(1, -1, 0, 9)], 0.0, 9.0)
    assert switch_states(switches.frames(1.0))[-1] == {1: 1}
    with pytest.raises(InputError, match="cannot carry out"):
        switches.follow([slot], 1.0, 9.0)
    assert switch_states(switches.frames(2.0))[-1] == {}


def printed(text):
    lines = (line.replace("#", " ").split() for line in text.splitlines())
    return "".join(
        f" {t}  {c}  {i}   [8]  {bytes.fromhex(d).hex(' ')}\n" for t, c, i, d, *_ in lines
    )


@pytest.mark.parametrize(
    ("suffix", "saved"),
    [
        (".log", str.encode),
        (".asc", str.encode),
        (".csv", str.encode),
        (".csv", lambda text: (text + "\n").replace("\n", "\r\n").encode("utf-8-sig")),
        (".asc", lambda text: text.encode("utf-16")),
        (".log", lambda text: gzip.compress(text.encode())),
        (".log", lambda text: printed(text).encode()),
        (".log", lambda text: (text + "(17.2").encode()),
    ],
)
def test_each_kind_of_log_gives_the_same_readings(tmp_path, suffix, saved):
    path = Bms().write_log(tmp_path / f"bus{suffix}", [VOLTS, VOLTS + 0.002, VOLTS])
    path.write_bytes(saved(path.read_text()))
    times, got = zip(*CanLog(path, can_settings()).readings(), strict=True)
    np.testing.assert_allclose(np.diff(times), 5, atol=1e-5)
    np.testing.assert_allclose(got[1].cell_voltages, VOLTS + 0.002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(1.0) can0 250#00\nnonsense\n(2.0) can0 250#00\n", "line 2: this is not a frame"),
        ("(1.0) can0 123#00\n", "none of the 1 frames"),
        ("time,volts\n", "is not a log of"),
        ("", "is not a log of"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "bus.log").write_text(text)
    with pytest.raises(InputError, match=cause):
        list(CanLog(path, can_settings()).readings())


def test_a_log_whose_time_goes_back_is_read_whole_and_says_so(tmp_path):
    path = Bms().write_log(tmp_path / "bus.log", [VOLTS] * 3)
    path.write_text(2 * path.read_text())
    log = CanLog(path, can_settings())
    times = [time for time, _ in log.readings()]
    np.testing.assert_allclose(np.diff(times), [5, 5, 10, 5, 5], atol=0.05)
    assert "goes back in 1 place" in log.notes[0]


def test_an_asc_log_may_time_each_line_from_the_one_before(tmp_path):
    lines = [
        f"{0.001 if place else 5:.6f} 1 {f.arbitration_id:X} Rx d 8 {f.data.hex(' ')}"
        for _ in range(3)
        for place, f in enumerate(Bms().sweep(VOLTS))
    ]
    head = (
        "date Tue Nov 14 22:13:20.000 2023\nbase hex  timestamps relative\ninternal events logged"
    )
    (path := tmp_path / "bus.asc").write_text("\n".join([head, *lines]))
    times = [time for time, _ in CanLog(path, can_settings()).readings()]
    np.testing.assert_allclose(np.diff(times), [5, 5], atol=0.05)


def test_a_damaged_gzip_file_is_refused(tmp_path):
    packed = gzip.compress(Bms().write_log(tmp_path / "bus.log", [VOLTS] * 9).read_bytes())
    (path := tmp_path / "bus.log.gz").write_bytes(packed[:10] + b"\xff" * 20 + packed[30:])
    with pytest.raises(InputError, match="cannot read"):
        list(CanLog(path, can_settings()).readings())
