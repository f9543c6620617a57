"""A log that ends now, as a history's samples."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from gentwin.common.errors import GentwinError
from gentwin.common.lazy_pandas import pd
from gentwin.measurements.processed import is_processed
from gentwin.params import Params
from gentwin.params.logs import ChannelParams


def read_history_file(log: Path, params: Params) -> pd.DataFrame:
    """A file from `gentwin preprocess` must not be filtered a second time."""
    if is_processed(log):
        return pd.read_parquet(log)
    from gentwin.measurements.logs.conversion import processed_frame

    frame = processed_frame(log, params, up_to_now=True)
    if params.layout.command_names == ["p_kw"]:
        # A model without Q does not read it, but a plan's Q is held against the log's.
        commands = params.channels.commands | {"q_kvar": ChannelParams()}
        channels = params.channels.model_copy(update={"commands": commands})
        with suppress(GentwinError):
            wider = processed_frame(log, params.model_copy(update={"channels": channels}))
            frame["q_kvar"] = wider["q_kvar"].iloc[-1]
    return frame
