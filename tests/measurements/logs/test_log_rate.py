import json

import pyarrow.parquet as pq
import pytest

from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from gentwin.testbed import write_log


def processed(folder, rate_hz):
    write_log(folder / "log.parquet", 20, 1, rate_hz=rate_hz)
    convert_log(folder / "log.parquet", Params(), folder / "out.parquet")
    return folder / "out.parquet"


@pytest.mark.parametrize(("rate_hz", "expected_hz"), [(5, 5), (200, 200), (2000, None)])
def test_records_know_the_rate_of_logged_outputs(tmp_path, rate_hz, expected_hz):
    (record,) = read_records(processed(tmp_path, rate_hz), Params().layout)
    assert record.log_rate_hz == pytest.approx(expected_hz)


def test_a_file_of_the_first_format_has_no_log_rate(tmp_path):
    path = processed(tmp_path, 5)
    header = json.dumps({"format_version": 1, "rate_hz": 200})
    pq.write_table(pq.read_table(path).replace_schema_metadata({"gentwin": header}), path)
    assert read_records(path, Params().layout)[0].log_rate_hz is None
