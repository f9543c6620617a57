"""bands.parquet: one row per context, for people to read as well as programs."""

import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gentwin.bands.calibrated import Calibration
from gentwin.bands.contexts import STEADY, ContextGrid
from gentwin.bands.extremes import ExtremesRule
from gentwin.bands.lead import LeadScales
from gentwin.bands.table import Evidence
from gentwin.store.files import FORMAT_VERSION, atomic_path, check_format_version, damaged
from gentwin.store.model_file import layout_from

BANDS_FILE = "bands.parquet"
_HEADER_KEY = b"gentwin"


def write_bands(path: Path, bands: Calibration) -> None:
    names = bands.grid.layout.output_names
    rows = [
        labels | {f"radius_{n}": r for n, r in zip(names, radii, strict=True)} | asdict(evidence)
        for labels, radii, evidence in zip(
            _context_labels(bands.grid), bands.radii.tolist(), bands.evidence, strict=True
        )
    ]
    header = {
        "format_version": FORMAT_VERSION,
        "grid": asdict(bands.grid),
        "coverage": bands.coverage,
        "smoothing_samples": bands.smoothing_samples,
        "lead": {name: values.tolist() for name, values in vars(bands.lead).items()},
        "extremes": {k: v for k, v in asdict(bands.extremes).items() if np.isfinite(v)},
        "changes": bands.changes.tolist(),
        "longest_rollout_samples": bands.longest_rollout_samples,
    }
    table = pa.Table.from_pylist(rows).replace_schema_metadata({_HEADER_KEY: json.dumps(header)})
    with atomic_path(path) as partial:
        pq.write_table(table, partial)


def read_bands(path: Path) -> Calibration:
    try:
        with pq.ParquetFile(path) as file:
            header = json.loads((file.schema_arrow.metadata or {})[_HEADER_KEY])
            rows = file.read(use_threads=False).to_pylist()
    except (ValueError, KeyError):
        raise damaged(path, "it is not a gentwin band table") from None
    check_format_version(header, path)
    stored = header["grid"]
    layout = layout_from(stored["layout"])
    return Calibration(
        grid=ContextGrid(layout, tuple(stored["magnitude_edges"]), tuple(stored["phase_edges_s"])),
        coverage=header["coverage"],
        smoothing_samples=header["smoothing_samples"],
        radii=np.array([[row[f"radius_{name}"] for name in layout.output_names] for row in rows]),
        evidence=tuple(Evidence(*(row[field.name] for field in fields(Evidence))) for row in rows),
        lead=LeadScales(**{name: np.array(values) for name, values in header["lead"].items()}),
        extremes=ExtremesRule(**header["extremes"]),
        changes=np.reshape(header["changes"], (-1, len(layout.commands))),
        longest_rollout_samples=header["longest_rollout_samples"],
    )


def _context_labels(grid: ContextGrid) -> Iterator[dict[str, Any]]:
    edges = (0.0, *grid.magnitude_edges, np.inf)
    for magnitude, phase, direction in np.ndindex(grid.shape):
        yield {
            "magnitude": f"{edges[magnitude]:.3g} to {edges[magnitude + 1]:.3g} pu",
            "phase": grid.phase_names[phase],
            "direction": grid.direction_names[direction],
        }
    yield {"magnitude": "any", "phase": STEADY, "direction": STEADY}
