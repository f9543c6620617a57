"""Where a rebuilt candidate departs from a stored version by more than rounding."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.store.band_file import BANDS_FILE, read_bands
from gentwin.store.files import read_document
from gentwin.store.model_file import MODEL_FILE, read_model
from gentwin.store.parts import load_part
from gentwin.store.workspace import Workspace

# Of forecasts, relative to each output's standard deviation; of radii and metrics, to their size.
TOLERANCE = 1e-3


def differences(version: Path, rebuilt: Workspace) -> Iterator[str]:
    """Models are compared by their forecasts: another processor can turn the basis."""
    folders = (version, rebuilt.candidate)
    stored, model = (read_model(folder / MODEL_FILE) for folder in folders)
    if stored.configuration != model.configuration:
        yield f"the model was {stored.configuration}, and is rebuilt as {model.configuration}."
    else:
        test = [r for r in load_part(rebuilt, "test", model.layout) if len(r) > model.window]
        gaps = np.vstack([stored.rollout_record(r) - model.rollout_record(r) for r in test])
        worst = float(abs(gaps / stored.output_scaling.deviation).max())
        if not worst <= TOLERANCE:
            yield f"the model's forecasts on the test differ by {worst:.2g} standard deviations."

    old, new = (read_bands(folder / BANDS_FILE) for folder in folders)
    for name, pair in {
        "radii": (old.radii, new.radii),
        "lead factors": (old.lead.factors, new.lead.factors),
        "bound on extremes": (list(vars(old.extremes).values()), list(vars(new.extremes).values())),
    }.items():
        if not _close(*pair):
            yield f"the band table's {name} changed."
    for name in ("metrics.json", "gates.json"):
        then, now = (dict(_leaves(read_document(folder / name), name)) for folder in folders)
        for key in dict.fromkeys([*then, *now]):
            if not key.endswith("message") and not _close(then.get(key), now.get(key)):
                yield f"{key} was {then.get(key)}, and is rebuilt as {now.get(key)}."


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
