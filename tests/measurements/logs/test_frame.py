import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gentwin.common.errors import InputError
from gentwin.measurements.logs import frame, read_frame

PLAN = "time_s,p_kw,q_kvar\n0,50.5,10.25\n1.5,1200.125,20\n2.5,80,-30.5\n"
VALUES = {"time_s": [0, 1.5, 2.5], "p_kw": [50.5, 1200.125, 80], "q_kvar": [10.25, 20, -30.5]}
GERMAN = PLAN.replace(",", ";").replace(".", ",")
HEADER, _, ROWS = PLAN.partition("\n")


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "plan.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_frame(path)

    return read


SPELLINGS = {
    "plain": PLAN,
    "byte-order mark": PLAN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAN.encode("utf-16-be"),
    "code page": f"Prüfstand Süd\n{PLAN}".encode("cp1252"),
    "gzip": gzip.compress(GERMAN.encode("utf-16")),
    "CR": PLAN.replace("\n", "\r"),
    "CR CR LF": PLAN.replace("\n", "\r\r\n"),
    "no last line end": PLAN.rstrip(),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200").encode("cp1252"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "preamble": f"Load plan\nRange,0,100\ntime_s,seconds\n\n{PLAN}",
    "commented header": f"# {PLAN}",
    "units row": f"{HEADER}\n[s],[kW],[kvar]\n{ROWS}",
    "blank rows": PLAN.replace("\n1.5", "\n\n  \n,,\n1.5") + ",,\n",
    "trailing separators": PLAN.replace("\n", ",\n"),
    "padding": PLAN.replace(",", " , "),
    "typographic minus": PLAN.replace("-", "−"),
    "notes": f'{HEADER},note\n0,50.5,10.25,"a, b\nc"\n1.5,1200.125,20,2\n2.5,80,-30.5,end\n',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_values(read, spelling):
    assert read(SPELLINGS[spelling]).to_dict("list") == VALUES


def test_parquet_gives_the_same_values(tmp_path):
    pd.DataFrame({**VALUES, "note": ["a", "b", "c"]}).to_parquet(tmp_path / "plan.bin")
    assert read_frame(tmp_path / "plan.bin").to_dict("list") == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAN.replace("50.5", "about 50"), "line 2, column p_kw: 'about 50' is not a number"),
        (PLAN.replace("\n2.5,80", "\n\n2.5,#REF!"), "line 5, column p_kw: '#REF!'"),
        (f"{HEADER}\n0 s,50 kW,1 kvar\n1 s,60 kW,2 kvar\n", "line 2, column time_s: '0 s'"),
        (PLAN.replace("1200.125", "1,200"), "line 3: .* fills 4 columns"),
        (PLAN.replace("\n", ",\n").replace("1200.125,20,", "1,200,20"), "line 3"),
        (PLAN.replace("1200.125", '"1,200"'), "'1,200' may mean 1.200 or 1200"),
        ("time_s;p_kw\n0;50\n1;1.200", "line 3, column p_kw: '1.200' may mean"),
        (GERMAN.replace("80", "80.5"), "'80.5' does not have the decimal comma"),
        (PLAN[:-7], "line 4: .* cut short"),
        (PLAN + ",1330.6,0\n", "line 5, column time_s: the time is missing"),
        (PLAN + PLAN, "line 5, column time_s: 'time_s' is not a number"),
        (f'{HEADER},note\n0,1,2,"\n1,2,3,"\n2,3,4,x\n', "line 2: a cell does not end"),
        (f"{HEADER}\ns,W,kvar\n{ROWS}", "gives p_kw in W"),
        (PLAN.replace("q_kvar", "p_kw"), "2 columns named 'p_kw'"),
        ("time,p_kw\n45352.41666667,1\n45352.41667824,2\n", "spreadsheet's date"),
        ("time,p_kw\n01/02/2024 10:00:00,1\n", "day or the month first"),
        ("time,p_kw\n10:00,1\n10:05,2\n", "hours and minutes or minutes and seconds"),
        (ROWS, "no row of column names"),
        (HEADER, "no rows"),
        (b"", "is empty"),
        (b"PK\x03\x04....", "Excel workbook"),
        (bytes(range(256)), "neither text nor Parquet"),
        (b"PAR1 and no more", "cut short"),
        (gzip.compress(PLAN.encode())[:-9], "gzip file that is cut short"),
    ],
)
def test_what_is_unclear_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"plan.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["2024-03-01T10:00:00Z", "2024-03-01T11:00:01.5+01:00"], [0, 1.5]),
        (["31/01/2024 23:59:59", "01/02/2024 00:00:01"], [0, 2]),
        (["1/31/2024 11:59:59 AM", "1/31/2024 12:00:01 PM"], [0, 2]),
        (["01.02.2024 23:59:59", "02.02.2024 00:00:00.25"], [0, 1.25]),
        (["31 Jan 2024 10:00", "31 Jan 2024 10:01"], [0, 60]),
        (["23:59:59", "00:00:02"], [0, 3]),
        (["0:00:02", "0:01:00"], [2, 60]),
        (["00:02.5", "01:00.0"], [2.5, 60]),
    ],
)
def test_clock_and_date_text_become_seconds(read, stamps, seconds):
    content = "time_s,p_kw\n" + "".join(f"{stamp},1\n" for stamp in stamps)
    assert read(content)["time_s"].tolist() == seconds


def test_an_empty_cell_is_missing_and_not_zero(read):
    np.testing.assert_array_equal(read(PLAN.replace("50.5", ""))["p_kw"], [np.nan, 1200.125, 80])


def test_the_size_limit_counts_unpacked_rows(read, monkeypatch):
    monkeypatch.setattr(frame, "MAX_FRAME_ROWS", 2)
    with pytest.raises(InputError, match="over the limit of 2 rows"):
        read(gzip.compress(PLAN.encode()))


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(list(SPELLINGS)), st.integers(0, 90), st.integers(0, 9), st.binary(max_size=4)
)
def test_a_damaged_file_gives_numbers_or_an_input_error(read, spelling, start, length, patch):
    content = SPELLINGS[spelling]
    content = content.encode() if isinstance(content, str) else content
    try:
        outcome = set(read(content[:start] + patch + content[start + length :]).dtypes)
    except InputError as error:
        outcome = "plan.csv" in str(error)
    assert outcome in (True, {np.dtype(float)})


def test_reading_a_plan_loads_nothing_heavy(tmp_path):
    (tmp_path / "plan.csv").write_text(PLAN)
    script = (
        "import sys, gentwin.measurements.logs; gentwin.measurements.logs.read_frame('plan.csv');"
        "print([name for name in ('numba', 'scipy', 'great_expectations') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"[]"
