"""Commands that write and convert logs."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, JsonFlag, say
from gentwin.errors import InputError


def simulate(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .csv or .parquet file to write.")],
    seconds: Annotated[float, typer.Option(help="The log's length.")] = 600,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the load steps and the noise.")] = 0,
    drift: Annotated[
        str | None, typer.Option(help="Change the machine: combustion, governor or regulator.")
    ] = None,
    drift_at_s: Annotated[float, typer.Option("--drift-at", help="When, in seconds.")] = 0,
    rms: Annotated[
        bool, typer.Option("--rms", help="Write voltage and frequency at 200 Hz, not waveforms.")
    ] = False,
    start: Annotated[
        datetime | None, typer.Option(help="Stamp the log with Unix time from this local time.")
    ] = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Write a log of the simulated testbed under random load steps."""
    from gentwin.testbed import Drift, write_log

    if out.exists():
        raise InputError(f"{out} exists, and is left as it is. Name a new file.")
    change = Drift(drift, drift_at_s) if drift else None
    write_log(out, seconds, seed, drift=change, rms=rms, start=start)
    return Answer(
        {"file": str(out), "seconds": seconds, "seed": seed},
        lambda: say(f"Wrote {seconds:g} s of simulated data to {out}"),
    )


def preprocess(
    context: typer.Context,
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A raw log.")],
    out: Annotated[Path, typer.Option("--out", help="The Parquet file to write.")],
    as_json: JsonFlag = False,
) -> Answer:
    """Convert a log to the signals that the model sees. Outside a workspace, defaults apply."""
    from gentwin.logs.conversion import convert_log
    from gentwin.params import Params, load_params
    from gentwin.store.scaffold import open_workspace

    if out.suffix.lower() != ".parquet":
        raise InputError(f"--out {out}: the name must end in .parquet.")
    if out.exists() and log.exists() and out.samefile(log):
        raise InputError(f"--out {out} is the log itself. Write to another file.")
    outside = context.obj == Path() and not Path("params.yaml").exists()
    params = Params() if outside else load_params(open_workspace(context.obj).params_file)
    summary = convert_log(log, params, out)
    lines = [f"Wrote {summary.samples:,} samples at {params.layout.rate_hz:g} Hz to {out}"]
    return Answer(
        {"file": str(out), "samples": summary.samples, "notes": list(summary.notes)},
        lambda: say("\n".join([*lines, *summary.notes])),
    )
