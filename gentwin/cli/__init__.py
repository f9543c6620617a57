"""The `gentwin` command. Each command imports what it needs when it runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, guarded
from gentwin.common.importing import without_collecting
from gentwin.common.version import VERSION

with without_collecting():
    from gentwin.cli import (
        asking,
        assess,
        demo,
        design,
        health,
        inspect,
        loads,
        logs,
        pipeline,
        record,
        registry,
        reserve,
        scheduling,
        serve,
        simulate,
        study,
        workbench,
    )

app = typer.Typer(
    help="Forecast a generator's voltage and frequency before the load is switched. "
    "Advisory only: it never replaces protection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS: dict[str, tuple[Callable[..., Answer], ...]] = {
    "Start": (
        workbench.app,
        assess.assess,
        loads.loads,
        pipeline.init,
        demo.demo,
        design.design_test,
    ),
    "Logs": (inspect.inspect, simulate.simulate, logs.preprocess, record.record),
    "Pipeline": (
        pipeline.refresh,
        pipeline.ingest,
        health.recalibrate,
        health.check,
        scheduling.schedule,
        study.study,
    ),
    "Versions": (registry.versions, registry.rollback, registry.audit, registry.prune),
    "Ask the twin": (
        asking.forecast,
        asking.screen,
        asking.headroom,
        asking.stage,
        asking.sequence,
        reserve.reserve,
        serve.serve,
    ),
}
for panel, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gentwin {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    workspace: Annotated[
        Path, typer.Option("-C", "--workspace", help="The generator's folder.")
    ] = Path(),
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show gentwin's version.")
    ] = False,
) -> None:
    context.obj = workspace


def main() -> None:
    app(prog_name="gentwin")
