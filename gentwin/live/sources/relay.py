"""Hand a source's rows to those that want them, for as long as it runs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from gentwin.common.errors import GentwinError, InputError
from gentwin.live.sources.recorder import Recorder
from gentwin.live.sources.source import Source
from gentwin.params import Params
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import only_one

_SILENCE_S = 10.0


def relay(
    source: Source,
    stopping: Callable[[], bool],
    recorder: Recorder | None,
    show: Callable[[pd.DataFrame], None] | None = None,
) -> None:
    heard, record = time.monotonic(), recorder.push if recorder else None
    try:
        for rows in source.batches(stopping):
            if rows is None:
                if (silent_s := time.monotonic() - heard) > _SILENCE_S and recorder:
                    recorder.flush()
                if silent_s > _SILENCE_S and not source.trouble:
                    source.report(f"Nothing new comes. {source.if_silent}")
                continue
            heard, unusable = time.monotonic(), None
            # A backlog is still worth learning from.
            for take in filter(None, [None if source.is_late else show, record]):
                try:
                    unusable = take(rows) or unusable
                except GentwinError as error:
                    unusable = str(error)
            source.unusable = unusable
    finally:
        if recorder:
            recorder.flush()


@contextmanager
def only_recorder(workspace: Workspace, params: Params) -> Iterator[Recorder]:
    refusal = f"{workspace.root} is already being recorded. Stop that first."
    with only_one(workspace, "record", refusal):
        yield Recorder(workspace, params)


def no_source(workspace: Workspace) -> InputError:
    return InputError(
        f"{workspace.params_file} names no source to record. Fill in source.modbus or "
        "source.mqtt, as docs/live.md shows."
    )
