"""bands.parquet: the band as rows for people to read, and the rest of calibration in its header."""

import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gentwin.common.files import atomic_path, damaged
from gentwin.common.formats import FORMATS
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.contexts import STEADY, ContextGrid
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.lead import LeadScales
from gentwin.learning.bands.levels import LevelRule, RunLevel
from gentwin.learning.bands.phase_gap import PhaseGap
from gentwin.learning.bands.resolution import Resolution
from gentwin.learning.bands.scaled import ScaledBand, term_names
from gentwin.learning.bands.table import BandTable, Evidence
from gentwin.learning.bands.wander import Wander
from gentwin.workspace.model_kinds import layout_from

BANDS_FILE = "bands.parquet"
_HEADER_KEY = b"gentwin"

Row = dict[str, Any]


def write_bands(path: Path, bands: Calibration) -> None:
    band = bands.band
    if isinstance(band, BandTable):
        rows = list(_pool_rows(band))
        rule = {"rule": "pools", "smoothing_samples": band.smoothing_samples}
    elif isinstance(band, ScaledBand):
        rows, rule = list(_scaled_rows(band)), {"rule": "scaled", "kvar_per_kw": band.kvar_per_kw}
    header = {
        "format_version": FORMATS["bands"].version,
        **rule,
        "grid": asdict(band.grid),
        "coverage": band.coverage,
        "lead": asdict(bands.lead),
        "extremes": {k: v for k, v in asdict(bands.extremes).items() if np.isfinite(v).all()},
        "levels": bands.levels and asdict(bands.levels),
        "resolution": asdict(bands.resolution),
        "phase_gap": bands.phase_gap and asdict(bands.phase_gap),
        "wander": bands.wander and asdict(bands.wander),
        "changes": bands.changes,
        "longest_rollout_samples": bands.longest_rollout_samples,
    }
    text = json.dumps(header, default=np.ndarray.tolist)
    with atomic_path(path) as partial:
        pq.write_table(
            pa.Table.from_pylist(rows).replace_schema_metadata({_HEADER_KEY: text}), partial
        )


def read_bands(path: Path) -> Calibration:
    try:
        with pq.ParquetFile(path) as file:
            header = json.loads((file.schema_arrow.metadata or {})[_HEADER_KEY])
            rows = file.read(use_threads=False).to_pylist()
    except (ValueError, KeyError):
        raise damaged(path, "it is not a gentwin band table") from None
    header = FORMATS["bands"].upgrade(header, path)
    band, levels = _band(header, rows), header["levels"]
    return Calibration(
        band=band,
        lead=LeadScales(**{name: np.array(values) for name, values in header["lead"].items()}),
        extremes=ExtremesRule(**header["extremes"]),
        levels=levels
        and LevelRule(
            levels["settle_samples"],
            np.array(levels["noise"]),
            {run: RunLevel(**level) for run, level in levels["runs"].items()},
            sided=levels["sided"],
        ),
        changes=np.reshape(header["changes"], (-1, len(band.grid.layout.commands))),
        longest_rollout_samples=header["longest_rollout_samples"],
        resolution=Resolution(**header["resolution"]),
        phase_gap=header.get("phase_gap") and PhaseGap(**header["phase_gap"]),
        wander=header["wander"] and Wander(**header["wander"]),
    )


def _band(header: dict[str, Any], rows: list[Row]) -> Band:
    stored, coverage = header["grid"], header["coverage"]
    layout = layout_from(stored["layout"])
    grid = ContextGrid(layout, tuple(stored["magnitude_edges"]), tuple(stored["phase_edges_s"]))
    radii = np.array([[row[f"radius_{name}"] for name in layout.output_names] for row in rows])
    if header["rule"] == "scaled":
        growth = radii[:-1].reshape(-1, len(grid.phase_edges_s), len(layout.outputs)) ** 2
        return ScaledBand(grid, coverage, radii[-1], growth, header["kvar_per_kw"])
    evidence = tuple(Evidence(*(row[field.name] for field in fields(Evidence))) for row in rows)
    return BandTable(grid, coverage, header["smoothing_samples"], radii, evidence)


def _radii(band: Band, values: Any) -> Row:
    return {f"radius_{name}": v for name, v in band.grid.layout.by_output(values).items()}


def _scaled_rows(band: ScaledBand) -> Iterator[Row]:
    layout = band.grid.layout
    ages_s = (band.grid.phase_starts[:-1] / layout.rate_hz).tolist()
    for term, curve in zip(term_names(layout), band.growth, strict=True):
        for age_s, squares in zip(ages_s, curve, strict=True):
            yield {"term": term, "age_s": age_s} | _radii(band, np.sqrt(squares))
    yield {"term": STEADY, "age_s": None} | _radii(band, band.quiet)


def _pool_rows(band: BandTable) -> Iterator[Row]:
    grid, edges = band.grid, (0.0, *band.grid.magnitude_edges, np.inf)
    labels = [
        {
            "magnitude": f"{edges[magnitude]:.3g} to {edges[magnitude + 1]:.3g} pu",
            "phase": grid.phase_names[phase],
            "direction": grid.direction_names[direction],
        }
        for magnitude, phase, direction in np.ndindex(grid.shape)
    ]
    labels.append({"magnitude": "any", "phase": STEADY, "direction": STEADY})
    for label, radii, evidence in zip(labels, band.radii, band.evidence, strict=True):
        yield label | _radii(band, radii) | asdict(evidence)
