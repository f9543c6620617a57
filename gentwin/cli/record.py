"""The command that records a live source."""

import typer

from gentwin.cli.output import Answer, say
from gentwin.cli.stopping import stop_signals
from gentwin.common.progress import progress


def record(context: typer.Context) -> Answer:
    """Write the live source's load changes into the inbox, until stopped."""
    from gentwin.live.sources.opening import open_source
    from gentwin.live.sources.relay import no_source, only_recorder, relay
    from gentwin.workspace.scaffold import open_with_params

    workspace, params = open_with_params(context.obj)
    if (source := open_source(workspace, params)) is None:
        raise no_source(workspace)
    with only_recorder(workspace, params) as recorder, stop_signals() as stopping:
        progress.info("Recording from %s. Ctrl-C stops it.", source.name)
        relay(source, stopping, recorder)

    def show() -> None:
        say(" ".join(filter(None, ["The recording has stopped.", source.tally])))
        if recorder.impossible_readings:
            say(f"Impossible readings, which were left blank: {recorder.impossible_readings:,}.")

    counts = {
        "passed_over": source.passed_over,
        "impossible_readings": recorder.impossible_readings,
    }
    return Answer({"files": list(recorder.written), **counts}, show)
