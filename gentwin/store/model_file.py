"""model.npz: the surrogate's arrays and a JSON header. No pickle."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.records import Channel, Layout
from gentwin.store.files import FORMAT_VERSION, atomic_path, check_format_version, damaged
from gentwin.surrogate.events import EventRule
from gentwin.surrogate.experience import Experience
from gentwin.surrogate.features import Feature, FeatureMap
from gentwin.surrogate.model import Configuration, Scaling, Surrogate

MODEL_FILE = "model.npz"
_ARRAYS = ("output_median", "positions", "encoder", "transition", "forcing", "readout")
_SCALINGS = ("feature_scaling", "output_scaling")


def write_model(path: Path, model: Surrogate) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "layout": asdict(model.layout),
        "configuration": asdict(model.configuration),
        "events": asdict(model.events),
        "features": [asdict(feature) for feature in model.feature_map.features],
        "fitted_radius": model.fitted_radius,
    }
    arrays: dict[str, Any] = {name: getattr(model, name) for name in _ARRAYS}
    for name in _SCALINGS:
        scaling = getattr(model, name)
        arrays[name] = np.array([scaling.mean, scaling.deviation])
    arrays |= {f"seen_{name}": values for name, values in vars(model.experience).items()}
    with atomic_path(path) as partial:
        np.savez(partial, header=json.dumps(header), **arrays)


def read_model(path: Path) -> Surrogate:
    try:
        with np.load(path, allow_pickle=False) as stored:
            content = dict(stored)
        header = json.loads(str(content["header"]))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise damaged(path, "it is not a gentwin model") from None
    check_format_version(header, path)
    events: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in header["events"].items()
    }
    features = tuple(Feature(**feature) for feature in header["features"])
    fields: dict[str, Any] = {name: content[name] for name in _ARRAYS}
    fields |= {name: Scaling(*content[name]) for name in _SCALINGS}
    return Surrogate(
        configuration=Configuration(**header["configuration"]),
        events=EventRule(**events),
        experience=Experience(**{n[5:]: content[n] for n in content if n.startswith("seen_")}),
        feature_map=FeatureMap(features, layout_from(header["layout"])),
        fitted_radius=header["fitted_radius"],
        **fields,
    )


def layout_from(stored: dict[str, Any]) -> Layout:
    return Layout(
        outputs=tuple(Channel(**channel) for channel in stored["outputs"]),
        commands=tuple(Channel(**channel) for channel in stored["commands"]),
        rate_hz=stored["rate_hz"],
    )
