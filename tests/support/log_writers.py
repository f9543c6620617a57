"""Save a frame whose first column is time_s as instruments and people would."""

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import xlwt
from nptdms import ChannelObject, TdmsWriter

START = pd.Timestamp("2024-03-21 23:59:59.5")
UNITS = {"a": "A", "s": "s", "v": "V", "hz": "Hz", "kw": "kW", "kvar": "kvar"}
STORED_AS = {"ASCII": "<i4", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


def unit_of(name):
    return UNITS[name.rpartition("_")[2]]


def step_s(frame):
    return frame["time_s"].iloc[1] - frame["time_s"].iloc[0]


def comtrade(frame, path, kind="BINARY", year=1999, rates=None, stamps=None, scaling="1,1,P"):
    channels = frame.drop(columns="time_s")
    gains = channels.abs().max() / (2e9 if kind == "BINARY32" else 32000)
    raw = (channels / gains).round(6 if kind == "FLOAT32" else 0).to_numpy(STORED_AS[kind])
    rates = rates or [(1 / step_s(frame), len(frame))]
    start = "03/21/24" if year == 1991 else "21/03/2024"
    lines = ["Plant,Recorder" + f",{year}" * (year != 1991), f"{len(gains) + 1},{len(gains)}A,1D"]
    for at, (name, gain) in enumerate(gains.items(), start=1):
        ratios = f",{scaling}" * (year != 1991)
        lines.append(f"{at},{name},,G1,{unit_of(name)},{gain!r},0,0,-32767,32767{ratios}")
    lines += ["1,breaker,0" if year == 1991 else "1,breaker,,,0", "60"]
    lines += [str(len(rates) if rates[0][0] else 0), *(f"{hz},{end}" for hz, end in rates)]
    lines += [f"{start},10:00:00.250000"] * 2 + [kind] + ["1"] * (year != 1991)
    lines += ["-5h30,x", "0,0"] * (year == 2013)
    config = "\r\n".join([*lines, ""]).encode()

    fields = [("n", "<u4"), ("t", "<u4"), ("a", raw.dtype, raw.shape[1:]), ("d", "<u2")]
    records = np.zeros(len(frame), fields)
    records["n"], records["a"] = np.arange(len(frame)) + 1, raw
    records["t"] = np.rint(frame["time_s"] * 1e6) if stamps is None else stamps
    records["d"] = np.arange(len(frame)) % 2
    data = records.tobytes()
    if kind == "ASCII":
        rows = np.column_stack([records[field] for field in "ntad"])
        data = "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    if path.suffix == ".cff":
        mark = f"--- file type: DAT {kind}: {len(data)} ---\r\n".encode()
        path.write_bytes(b"--- file type: CFG ---\r\n" + config + mark + data)
    else:
        path.write_bytes(config)
        path.with_suffix(".DAT" if path.suffix.isupper() else ".dat").write_bytes(data)


def vectors(frame):
    return {name: frame[name].to_numpy() for name in frame}


def mat73(variables, path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            dataset = file.create_dataset(name, data=np.atleast_2d(values).T, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def tdms(frame, path, **more_properties):
    """Stored at twice their size, with a scale that halves them."""
    properties = {
        "wf_increment": float(step_s(frame)),
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 0.0,
        **more_properties,
    }
    with TdmsWriter(path) as writer:
        for half in (frame[: len(frame) // 2], frame[len(frame) // 2 :]):
            channels = vectors(half.drop(columns="time_s")).items()
            writer.write_segment([ChannelObject("G1", k, 2 * v, properties) for k, v in channels])


def sheet_rows(frame):
    return [["Load test"], [], list(frame), list(map(unit_of, frame)), *frame.to_numpy().tolist()]


def xlsx(sheets, path):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def xls(frame, path):
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Site acceptance")
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(sheet_rows(frame)):
        for column, cell in enumerate(cells):
            sheet.write(row, column + 1, cell)
    book.save(path)


def stamps_of(frame):
    return START + pd.to_timedelta(np.rint(frame["time_s"] * 1e6), "us")


def date_and_time(frame, path):
    stamps = stamps_of(frame).dt
    pieces = {"Date": stamps.strftime("%d.%m.%Y"), "Time": stamps.strftime("%H:%M:%S,%f")}
    pieces = pd.DataFrame(pieces).join(frame.drop(columns="time_s"))
    pieces.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")


def unnamed_epoch(frame, path):
    epoch_ns = 1_711_000_000 * 10**9 + np.rint(frame["time_s"] * 1e9).astype(int)
    frame.drop(columns="time_s").set_index(epoch_ns.rename(None)).to_csv(path)


def rate_in_preamble(frame, path):
    preamble = f"Prüfstand 3\nSample rate [kHz];{1e-3 / step_s(frame):g}\n\n"
    table = frame.drop(columns="time_s").to_csv(index=False, sep=";")
    path.write_text(preamble + table, "cp1252")


def start_and_increment(frame, path):
    channels = frame.drop(columns="time_s")
    header = f"X,{','.join(channels)},Start,Increment,\n"
    units = f"Sequence,{','.join(map(unit_of, channels))},0,{step_s(frame):e}\n"
    path.write_text(header + units + channels.to_csv(header=False, lineterminator=",\n"))


def milliseconds(frame, path):
    rows = frame.assign(time_s=frame["time_s"] * 1000).rename(columns={"time_s": "time (ms)"})
    rows.rename(columns=str.upper).to_csv(path, index=False, encoding="utf-8-sig")


WRITERS = {
    "1991.cfg": lambda frame, path: comtrade(frame, path, "ASCII", 1991),
    "1999.CFG": comtrade,
    "binary32.cfg": lambda frame, path: comtrade(frame, path, "BINARY32", 2013),
    "float32.cff": lambda frame, path: comtrade(frame, path, "FLOAT32", 2013),
    "ascii.cff": lambda frame, path: comtrade(frame, path, "ASCII", 2013),
    "v4.mat": lambda frame, path: scipy.io.savemat(path, vectors(frame), format="4"),
    "v5.mat": lambda frame, path: scipy.io.savemat(path, vectors(frame), oned_as="column"),
    "struct.mat": lambda frame, path: scipy.io.savemat(path, {"run": vectors(frame), "by": "me"}),
    "v7.mat": lambda frame, path: scipy.io.savemat(path, vectors(frame), do_compression=True),
    "v73.mat": lambda frame, path: mat73(vectors(frame), path),
    "scaled.tdms": tdms,
    "book.xlsx": lambda frame, path: xlsx(
        {"Cover": [["Site", 3]], "Data": sheet_rows(frame)}, path
    ),
    "book.xls": xls,
    "plain.parquet": lambda frame, path: frame.to_parquet(path),
    "packed.tsv.gz": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "aligned.txt": lambda frame, path: path.write_text(frame.to_string(index=False)),
    "iso.csv": lambda frame, path: frame.assign(time_s=stamps_of(frame)).to_csv(path, index=False),
    "date and time.csv": date_and_time,
    "epoch.csv": unnamed_epoch,
    "rate.csv": rate_in_preamble,
    "scope.csv": start_and_increment,
    "milliseconds.csv": milliseconds,
}
