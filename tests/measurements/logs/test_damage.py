import gzip
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import log_files
from support import log_writers
from support.damage import damage
from support.log_writers import WRITERS
from support.meter_logs import rms_log
from support.tables import read_table

ROWS = rms_log(0.2)
TEXT = (".csv", ".txt")


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("seed", "trials"), [(0, 20), pytest.param(1, 400, marks=pytest.mark.slow)]
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name, seed, trials):
    WRITERS[name](ROWS, tmp_path / name)
    originals = {path: path.read_bytes() for path in log_files(tmp_path / name)}
    random, refusals = np.random.default_rng(seed), []
    for _ in range(trials // 2 if "xls" in name else trials):
        victim = list(originals)[random.integers(len(originals))]
        victim.write_bytes(damage(originals[victim], random))
        try:
            read_table(tmp_path / name)
        except InputError as error:
            refusals.append(str(error))
        victim.write_bytes(originals[victim])
    assert refusals
    assert all(name in refusal for refusal in refusals)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(TEXT)])
@pytest.mark.parametrize("fraction", [0, 0.63])
def test_an_empty_or_truncated_file_is_refused(tmp_path, name, fraction):
    WRITERS[name](ROWS, tmp_path / name)
    path = log_files(tmp_path / name)[-1]
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])
    with pytest.raises(InputError, match="cut short" if fraction else "is empty|has no samples"):
        read_table(tmp_path / name)


def zipped(path, member, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, content)


def unwritten_dataset(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", (10**12,), "f8", chunks=(1000,))


def far_corner(path):
    book = log_writers.openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path)


def other_record_length(path):
    log_writers.comtrade(ROWS, path, "BINARY32")
    path.write_text(path.read_text().replace("BINARY32", "BINARY"))


REFUSED = {
    "large.csv": (lambda path: path.write_text("1,2\n" * 300_000), "over the limit of 1 MB"),
    "a.csv.gz": (lambda path: path.write_bytes(gzip.compress(b"1,2\n" * 300_000)), "once unpacked"),
    "a.xlsx": (lambda path: zipped(path, "xl/a.xml", bytes(2_000_000)), "once unpacked"),
    "a.mat": (
        lambda path: scipy.io.savemat(path, {"v": np.zeros(200_000)}, do_compression=True),
        "once unpacked",
    ),
    "a.h5": (unwritten_dataset, "once unpacked"),
    "sparse.xlsx": (far_corner, "too large for the memory"),
    "a.zip": (lambda path: zipped(path, "a.csv", "1,2"), "not an Excel workbook. Unpack it"),
    "pdf.csv": (lambda path: path.write_text("%PDF-1.7"), "a PDF document"),
    "words.mat": (lambda path: scipy.io.savemat(path, {"by": "me"}), "no vector or matrix"),
    "lone.cfg": (lambda path: path.write_text("a,b,1999"), r"its \.dat is missing"),
    "lone.dat": (lambda path: path.write_text("1,0,5\n2,500,6\n"), r"its \.cfg is missing"),
    "mixed.cfg": (other_record_length, "not made of the BINARY records"),
    "long.cfg": (lambda path: log_writers.comtrade(ROWS, path, rates=[(200, 20)]), "holds 40"),
    "scales.tdms": (
        lambda path: log_writers.tdms(ROWS, path, NI_Number_Of_Scales=2**24),
        "damaged",
    ),
    "a.tdms": (
        lambda path: log_writers.tdms(ROWS, path, **{"NI_Scale[0]_Scale_Type": "Novel"}),
        "scale that cannot be applied",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_wrong_or_oversize_file_is_refused_with_its_cause(tmp_path, name):
    write, cause = REFUSED[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / name, max_bytes=1_000_000)


def test_a_gzip_bomb_is_refused_long_before_the_size_limit(tmp_path):
    megabyte = gzip.compress((b"1," + b"0" * 997 + b"\n") * 1000)
    (tmp_path / "a.gz").write_bytes(megabyte * 1000)
    with pytest.raises(InputError, match="over 200 times its size"):
        read_table(tmp_path / "a.gz")
