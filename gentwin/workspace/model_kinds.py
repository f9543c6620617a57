"""Each kind of model as a JSON header and named arrays."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from gentwin.common.records import Channel, Layout
from gentwin.learning.hankel.features import Feature, FeatureMap
from gentwin.learning.hankel.model import Scaling, Surrogate
from gentwin.learning.modelling.choice import Configuration
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.learning.physics.hybrid import Hybrid
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.parameters import NAMES, stored_values
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.measurements.events import EventRule

Header = dict[str, Any]
Arrays = dict[str, Any]

_MATRICES = ("positions", "encoder", "transition", "forcing", "readout")
_SCALINGS = ("feature_scaling", "output_scaling")


def encode(model: Model) -> tuple[Header, Arrays]:
    known = vars(model.training_range).items()
    seen = {f"seen_{name}": v for name, v in known if isinstance(v, np.ndarray)}
    common = {"kind": model.kind, "layout": asdict(model.layout), "events": asdict(model.events)}
    header, arrays = _ENCODERS[model.kind](model)
    return common | header, seen | arrays


def decode(header: Header, arrays: Arrays) -> Model:
    events: Header = {
        k: tuple(v) if isinstance(v, list) else v for k, v in header["events"].items()
    }
    seen = within(arrays, "seen_")
    if "output_median" in arrays:  # where format 1 kept these two
        seen |= {"median": arrays["output_median"], "mean": arrays["output_scaling"][0]}
    seen_in_training = TrainingRange(EventRule(**events), **seen)
    return _DECODERS[header["kind"]](
        header, arrays, layout_from(header["layout"]), seen_in_training
    )


def within(arrays: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def layout_from(stored: Header) -> Layout:
    return Layout(
        outputs=tuple(Channel(**channel) for channel in stored["outputs"]),
        commands=tuple(Channel(**channel) for channel in stored["commands"]),
        rate_hz=stored["rate_hz"],
    )


def _encode_hankel(model: Surrogate) -> tuple[Header, Arrays]:
    header = {
        "configuration": asdict(model.configuration),
        "features": [asdict(feature) for feature in model.feature_map.features],
        "fitted_radius": model.fitted_radius,
    }
    arrays = {name: getattr(model, name) for name in _MATRICES}
    for name in _SCALINGS:
        scaling = getattr(model, name)
        arrays[name] = np.array([scaling.mean, scaling.deviation])
    return header, arrays


def _decode_hankel(
    header: Header, arrays: Arrays, layout: Layout, seen: TrainingRange
) -> Surrogate:
    fields: Arrays = {name: arrays[name] for name in _MATRICES}
    fields |= {name: Scaling(*arrays[name]) for name in _SCALINGS}
    return Surrogate(
        configuration=Configuration(**header["configuration"]),
        training_range=seen,
        feature_map=FeatureMap(tuple(Feature(**entry) for entry in header["features"]), layout),
        fitted_radius=header["fitted_radius"],
        **fields,
    )


def _encode_physics(model: Physics) -> tuple[Header, Arrays]:
    path = {name: getattr(model.path, name) for name in ("base_kva", "low_pass_hz", "averaging")}
    header: Header = {"rig": path, "parameters": model.named_values, "rivals": []}
    if model.rival_values is not None:
        header["rivals"] = [
            dict(zip(NAMES, row, strict=True)) for row in model.rival_values.tolist()
        ]
    return header, {}


def _decode_physics(header: Header, arrays: Arrays, layout: Layout, seen: TrainingRange) -> Physics:
    stored = header["rig"]
    path = SignalPath(layout, stored["base_kva"], tuple(stored["low_pass_hz"]), stored["averaging"])
    rivals = [stored_values(named) for named in header.get("rivals", ())]
    values = stored_values(header["parameters"])
    return Physics(seen, path, values, np.array(rivals) if rivals else None)


def _encode_hybrid(model: Hybrid) -> tuple[Header, Arrays]:
    header, arrays = encode(model.residual)
    own = {f"residual.{name}": values for name, values in arrays.items()}
    return _encode_physics(model.physics)[0] | {"residual": header}, own


def _decode_hybrid(header: Header, arrays: Arrays, layout: Layout, seen: TrainingRange) -> Hybrid:
    residual = cast(Surrogate, decode(header["residual"], within(arrays, "residual.")))
    return Hybrid(seen, _decode_physics(header, arrays, layout, seen), residual)


_ENCODERS: dict[str, Callable[[Any], tuple[Header, Arrays]]] = {
    "hankel": _encode_hankel,
    "physics": _encode_physics,
    "hybrid": _encode_hybrid,
}
_DECODERS: dict[str, Callable[[Header, Arrays, Layout, TrainingRange], Model]] = {
    "hankel": _decode_hankel,
    "physics": _decode_physics,
    "hybrid": _decode_hybrid,
}
