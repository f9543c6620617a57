"""`gentwin demo`: the whole job on the simulated testbed."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, JsonFlag, say
from gentwin.cli.pipeline import command_in, refresh_workspace
from gentwin.errors import InputError

_PLAN = "time_s,p_kw,q_kvar\n0,10,2\n1,45,15\n6,25,12\n10,40,12\n11,25,12\n"
_MARKER = "demo-plan.csv"


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace to make.")] = Path(
        "gentwin-demo"
    ),
    full: Annotated[
        bool, typer.Option("--full", help="The paper's size: 3,000 s and a separate 600 s.")
    ] = False,
    as_json: JsonFlag = False,
) -> Answer:
    """Make a workspace, simulate two runs, refresh, and forecast an example plan."""
    from gentwin.cli.forecasting import answer_forecast
    from gentwin.cli.question import read_question

    plan = folder / _MARKER
    _simulate_runs(folder, (3000, 600) if full else (1800, 400))
    refreshed = refresh_workspace(folder)
    if refreshed.data["version"] is None:
        return refreshed
    plot = folder.resolve() / "forecast.png"
    forecast = answer_forecast(read_question(folder, plan=plan), None, None, plot)

    def show() -> None:
        refreshed.show()
        say()
        forecast.show()
        say(f"\nNext, try: {command_in(folder)} screen --from 10,2 --to 45,15")

    return Answer({**refreshed.data, "plot": str(plot)}, show, refreshed.exit_code)


def _simulate_runs(folder: Path, lengths_s: tuple[int, int]) -> None:
    """A second demo in one folder simulates the same logs, which then count once."""
    from gentwin.store.files import write_text
    from gentwin.store.scaffold import create_workspace, open_workspace
    from gentwin.testbed import write_log

    if not (folder / _MARKER).exists():
        if (folder / "params.yaml").exists():
            raise InputError(
                f"{folder} is a workspace of yours, and simulated logs would spoil it. Name a new "
                "folder for the demo."
            )
        create_workspace(folder)
        write_text(folder / _MARKER, _PLAN)
    inbox = open_workspace(folder).inbox
    for seed, seconds in enumerate(lengths_s, start=1):
        logging.getLogger("gentwin.progress").info(
            "Simulating run %d: %d s at 2 kHz", seed, seconds
        )
        write_log(inbox / f"run{seed}.parquet", seconds, seed)
