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
    return Answer({"files": list(recorder.written)}, lambda: say("The recording has stopped."))
