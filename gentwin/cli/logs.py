"""`gentwin preprocess`: convert a log."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, say
from gentwin.common.errors import InputError


def preprocess(
    context: typer.Context,
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A raw log.")],
    out: Annotated[Path, typer.Option("--out", help="The Parquet file to write.")],
) -> Answer:
    """Convert a log to the signals that the model sees. Outside a workspace, defaults apply."""
    from gentwin.measurements.logs.conversion import convert_log
    from gentwin.params import Params
    from gentwin.workspace.scaffold import is_outside, open_with_params

    if out.suffix.lower() != ".parquet":
        raise InputError(f"--out {out}: the name must end in .parquet.")
    if out.exists() and log.exists() and out.samefile(log):
        raise InputError(f"--out {out} is the log itself. Write to another file.")
    params = Params() if is_outside(context.obj) else open_with_params(context.obj)[1]
    summary = convert_log(log, params, out)
    lines = [f"Wrote {summary.samples:,} samples at {params.layout.rate_hz:g} Hz to {out}"]
    return Answer(
        {"file": str(out), "samples": summary.samples, "notes": list(summary.notes)},
        lambda: say("\n".join([*lines, *summary.notes])),
    )
