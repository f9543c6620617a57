"""Commands that check the champion and renew its bands."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gentwin.cli.output import NOT_PASSED, Answer, print_table, say
from gentwin.cli.pipeline import decision_answer, run_in_workspace
from gentwin.common.errors import InputError
from gentwin.common.wording import channel_amount, channel_noun, counted, percent

_ADVICE = {
    "healthy": "Nothing needs doing.",
    "recalibrate": "With the new logs in data/inbox, run `gentwin recalibrate`.",
    "retrain": "With the new logs in data/inbox, `gentwin refresh` trains from the change on.",
    "inconclusive": "Check again when there are more steps.",
}


def recalibrate(context: typer.Context) -> Answer:
    """Keep the twin's model, size new bands on the newest data, and test them."""
    _require_champion(context.obj)
    return decision_answer(run_in_workspace(context.obj, "recalibrate"))


def check(
    context: typer.Context,
    logs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[LOG]...", help="Oldest first. By default, the workspace's new logs."
        ),
    ] = None,
    online: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="A plant's sets on line in the logs; by default all."),
    ] = None,
) -> Answer:
    """Compare the twin with logs it has never seen: healthy, recalibrate or retrain."""
    from gentwin.params.plant import PLANT_FILE

    if not (is_plant := (context.obj / PLANT_FILE).exists()):
        _require_champion(context.obj)
    for log in logs or ():
        if not log.is_file():
            raise InputError(f"{log} is not a file. Check the path.")
    if is_plant:
        return _check_plant(context.obj, logs or [], online)
    if online is not None:
        raise InputError("--online is for a plant, and this is one set's workspace. Leave it out.")
    found = run_in_workspace(context.obj, "check", logs=[str(log.resolve()) for log in logs or ()])
    if found["conclusion"] is None:
        raise InputError(
            f"There is nothing to check. {found['reasons'][0]} Give a log, or add one."
        )
    return Answer(
        found, lambda: _show_check(found), 0 if found["conclusion"] == "healthy" else NOT_PASSED
    )


def _check_plant(folder: Path, logs: list[Path], online: str | None) -> Answer:
    from gentwin.tasks.check_plant import check_plant

    if not logs:
        raise InputError("A plant keeps no logs. Name one of the whole bus: `gentwin check LOG`.")
    found = check_plant(folder, logs, online)

    def show() -> None:
        sets = (f"{name} (version {found['members'][name]})" for name in found["online"])
        _show_figures(" + ".join(sets), found)
        if found["conclusion"] == "inconclusive":
            say("Nothing is changed by this check.")
        say(found["remedy"] or "No failed check stands against this line-up.")

    return Answer(found, show, 0 if found["conclusion"] == "healthy" else NOT_PASSED)


def _require_champion(root: Path) -> None:
    from gentwin.workspace.registry import Registry
    from gentwin.workspace.scaffold import open_workspace

    Registry(open_workspace(root)).champion()


def _show_check(found: Mapping[str, Any]) -> None:
    if not found["new"]:
        say(f"Nothing is new since the check of {found['at']}, which found:")
    _show_figures(f"Version {found['version']}", found)
    say(_ADVICE[found["conclusion"]])
    if found["plot"]:
        say(f"Plot of the checks so far: {found['plot']}")


def _show_figures(subject: str, found: Mapping[str, Any]) -> None:
    origin = "simulated" if found["simulated"] else "measured"
    say(f"{subject} on {counted(found['events'], 'step')} of {origin} data\n")
    groups = {"all steps": {**found, "rmse": found["event_rmse"]}} | found["by_event_type"]
    rows = [
        [
            name,
            str(g["events"]),
            percent(g["joint_coverage"]),
            *(channel_amount(v, output) for output, v in g["rmse"].items()),
        ]
        for name, g in groups.items()
        if g["events"]
    ]
    if held_out := found.get("held_out_event_rmse"):
        rows.append(
            ["in the twin's test", "", "", *(channel_amount(v, n) for n, v in held_out.items())]
        )
    errors = (f"Error in {channel_noun(name)}" for name in found["event_rmse"])
    print_table(["", "Steps", "Inside the band", *errors], rows)
    say(f"\n{found['conclusion'].capitalize()}. {' '.join(found['reasons'])}")
    if change := found["change"]:
        say(
            f"The errors shift in {change['log']} at {change['time_s']:.0f} s; figures start there."
        )
