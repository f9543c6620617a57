"""Where a rebuilt candidate departs from a stored version by more than rounding."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.common.files import read_document
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.modelling.interface import Model
from gentwin.workspace.band_file import BANDS_FILE, read_bands
from gentwin.workspace.choice_file import read_choice
from gentwin.workspace.folders import Workspace
from gentwin.workspace.model_file import MODEL_FILE, read_model
from gentwin.workspace.parts import load_part

# Of forecasts, relative to each output's standard deviation; of radii and metrics, to their size.
TOLERANCE = 1e-3
_STEPS = 300


def differences(version: Path, rebuilt: Workspace) -> Iterator[str]:
    """Models are compared by their forecasts: another processor can turn the basis."""
    folders = (version, rebuilt.candidate)
    stored, model = (read_model(folder / MODEL_FILE) for folder in folders)
    then, now = (str(read_choice(folder)) for folder in folders)
    if then != now:
        yield f"it was {then}, and is rebuilt as {now}."
    else:
        records = load_part(rebuilt, "test", model.layout) or load_part(
            rebuilt, "train", model.layout
        )
        test = [record for record in records if len(record) > model.warm_up_samples]
        gaps = np.vstack([stored.rollout_record(r) - model.rollout_record(r) for r in test])
        worst = float(abs(gaps / np.vstack([r.outputs for r in test]).std(axis=0)).max())
        if not worst <= TOLERANCE:
            yield f"the model's forecasts on the test differ by {worst:.2g} standard deviations."

    old, new = (_band_figures(read_bands(folder / BANDS_FILE), model) for folder in folders)
    for name in old:
        if not _close(old[name], new[name]):
            yield f"the band table's {name} changed."
    for name in ("metrics.json", "gates.json"):
        was, is_now = (dict(_leaves(read_document(folder / name), name)) for folder in folders)
        # A later release may measure more than the version holds.
        for key, value in was.items():
            if not key.endswith(("message", "remedy")) and not _close(value, is_now.get(key)):
                yield f"{key} was {value}, and is rebuilt as {is_now.get(key)}."


def _band_figures(bands: Calibration, model: Model) -> dict[str, Any]:
    present, samples = np.zeros((1, len(model.layout.commands))), bands.settle_samples + 1
    rule = bands.extremes
    return {
        "radii": bands.band.step_widths(model.events, present, samples)(bands.changes[:_STEPS]),
        "lead factors": bands.lead.factors,
        "bound on extremes": [rule.events, rule.open_multiplier, rule.fresh_multiplier],
        "levels": bands.levels and bands.levels.noise,
    }


def _close(then: Any, now: Any) -> bool:
    if then is None or now is None or isinstance(then, str):
        return bool(then == now)
    return np.shape(then) == np.shape(now) and np.allclose(then, now, rtol=TOLERANCE, atol=0)


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        value = {entry["name"]: entry for entry in value}
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from _leaves(entry, f"{key}: {name}")
    else:
        yield key, value
