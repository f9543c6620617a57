"""model.npz and folds.npz: arrays and a JSON header. No pickle."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from gentwin.common.files import atomic_path, damaged
from gentwin.common.formats import FORMATS
from gentwin.learning.modelling.folds import Fold
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.spans import Span
from gentwin.workspace.model_kinds import Arrays, Header, decode, encode, within

MODEL_FILE = "model.npz"
FOLDS_FILE = "folds.npz"


def write_model(path: Path, model: Model) -> None:
    _write(path, "model", *encode(model))


def read_model(path: Path) -> Model:
    return decode(*_read(path, "model"))


def write_folds(path: Path, folds: Sequence[Fold]) -> None:
    headers = []
    arrays: Arrays = {}
    for number, fold in enumerate(folds):
        header, own = encode(fold.model)
        headers.append({"spans": list(map(asdict, fold.spans)), "model": header})
        arrays |= {f"{number}.{name}": values for name, values in own.items()}
    _write(path, "folds", {"folds": headers}, arrays)


def read_folds(path: Path) -> list[Fold]:
    header, arrays = _read(path, "folds")
    return [
        Fold(
            tuple(Span(**span) for span in fold["spans"]),
            decode(fold["model"], within(arrays, f"{number}.")),
        )
        for number, fold in enumerate(header["folds"])
    ]


def _write(path: Path, name: str, header: Header, arrays: Arrays) -> None:
    text = json.dumps({"format_version": FORMATS[name].version, **header})
    with atomic_path(path) as partial:
        np.savez(partial, header=text, **arrays)


def _read(path: Path, name: str) -> tuple[Header, Arrays]:
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays.pop("header")))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise damaged(path, "it is not a gentwin model") from None
    return FORMATS[name].upgrade(header, path), arrays
