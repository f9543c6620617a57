"""Logs whose cells carry a per cent sign."""

import pytest

from gentwin.common.errors import InputError
from gentwin.measurements.logs.log import open_log
from gentwin.params import Params
from gentwin.params.ratings import Rating

PARAMS = Params()


def loads_kw(tmp_path, header, cells):
    rows = "".join(f"{n};277;60;2;{cells}\n" for n in range(20))
    (tmp_path / "log.csv").write_text(f"time_s;voltage_v;frequency_hz;q_kvar;{header}\n{rows}")
    return next(open_log(tmp_path / "log.csv", PARAMS).chunks()).commands[:, 0]


@pytest.mark.parametrize("header", ["Load", "Load (%)", "P"])
@pytest.mark.parametrize("cell", ["60%", "60,0 %", "60.00%"])
def test_they_are_a_share_of_the_rated_power(tmp_path, header, cell):
    assert loads_kw(tmp_path, header, cell) == pytest.approx(0.6 * Rating.of(PARAMS.generator).kw)


@pytest.mark.parametrize("header", ["p_kw", "Active power (kW)"])
def test_they_are_never_taken_for_kilowatts(tmp_path, header):
    assert loads_kw(tmp_path, f"Load;{header}", "60%;7") == pytest.approx(7)
    with pytest.raises(InputError):
        loads_kw(tmp_path, header, "60%")
