"""Hand a source's rows to those that want them, for as long as it runs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd
from filelock import FileLock, Timeout

from gentwin.errors import GentwinError, InputError
from gentwin.params import Params
from gentwin.sources.recorder import Recorder
from gentwin.sources.source import Source
from gentwin.store.workspace import Workspace

_SILENCE_S = 10.0


def relay(
    source: Source,
    stopping: Callable[[], bool],
    recorder: Recorder | None,
    show: Callable[[pd.DataFrame], None] | None = None,
) -> None:
    takers = [taker for taker in (show, recorder and recorder.push) if taker]
    heard = time.monotonic()
    try:
        for rows in source.batches(stopping):
            if rows is None:
                if recorder and time.monotonic() - heard > _SILENCE_S:
                    recorder.flush()
                continue
            heard = time.monotonic()
            for take in takers:
                try:
                    take(rows)
                except GentwinError as error:
                    source.report(str(error))
    finally:
        if recorder:
            recorder.flush()


@contextmanager
def only_recorder(workspace: Workspace, params: Params) -> Iterator[Recorder]:
    workspace.scratch.mkdir(exist_ok=True)
    try:
        held = FileLock(workspace.scratch / "record.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{workspace.root} is already being recorded. Stop that first.") from None
    with held:
        yield Recorder(workspace, params)


def no_source(workspace: Workspace) -> InputError:
    return InputError(
        f"{workspace.params_file} names no source to record. Fill in source.modbus or "
        "source.mqtt, as docs/sources.md shows."
    )
