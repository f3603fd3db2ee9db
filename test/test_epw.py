import datetime

import numpy as np
import pytest

from support.epw import epw_text
from symmpc_ros.errors import InputError
from symmpc_ros.files.epw import is_epw, read_epw

HOURS = np.arange(48.0)


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "weather").write_text(text, encoding, newline="")
    assert is_epw(path)
    return read_epw(path)


@pytest.mark.parametrize("per_hour", [1, 4])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_row_stands_in_the_middle_of_its_record(tmp_path, per_hour, encoding):
    rows = read(tmp_path, epw_text(HOURS, 10 * HOURS, per_hour), encoding)
    assert rows[12].tolist() == [12.5 * 3600 / per_hour, 11.5, 120]


@pytest.mark.parametrize("first", [(2004, 2, 28), (2001, 2, 28), (2001, 12, 31)])
def test_a_leap_day_is_optional_and_a_year_may_turn(tmp_path, first):
    rows = read(tmp_path, epw_text(HOURS, HOURS, first=datetime.date(*first)))
    assert np.diff(rows[:, 0]) == pytest.approx(3600)


def test_a_missing_value_is_filled_in_and_not_read_as_a_number(tmp_path):
    rows = read(
        tmp_path, epw_text(np.where(HOURS == 5, 99.9, 20), np.where(HOURS == 9, 9999, HOURS))
    )
    assert rows[:, 1] == pytest.approx(20)
    assert rows[:, 2] == pytest.approx(HOURS)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:20] + lines[21:], "line 21: this record does not follow"),
        (lambda lines: lines[:7] + lines[8:], "no line 'DATA PERIODS'"),
        (lambda lines: [*lines[:-1], lines[-1][:40]], "line 56: it ends before"),
        (lambda lines: [line.replace(",20,5,", ",293,5,") for line in lines], "missing for 48"),
        (lambda lines: [line.replace(",20,5,", ",85,5,") for line in lines], "in -70..70"),
        (
            lambda lines: [line.replace("1991,1,2,", "1991,13,2,") for line in lines],
            "there is no hour",
        ),
        (lambda lines: lines[:8], "at least two records"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, spoil, message):
    lines = epw_text(np.full(48, 20), HOURS).splitlines()
    with pytest.raises(InputError, match=message):
        read(tmp_path, "\n".join(spoil(lines)))
