"""Commands that make a workspace and run its flows."""

import math
import shlex
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from gentwin.cli.output import NOT_PASSED, Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.importing import without_collecting
from gentwin.common.progress import progress
from gentwin.common.wording import channel_amount, channel_title
from gentwin.learning.modelling.evidence import evidence_phrase

_SCORES = ("rmse", "event_rmse", "mean_width")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    log: Annotated[
        Path | None,
        typer.Option("--from", metavar="LOG", help="Start params.yaml from what this log shows."),
    ] = None,
    sets: Annotated[
        list[Path] | None,
        typer.Option("--sets", metavar="WORKSPACE...", help="Make a plant of these sets instead."),
    ] = None,
    more_sets: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
) -> Answer:
    """Make a workspace for one generator, or a plant of several on one bus."""
    if more_sets and not sets:
        raise InputError("Name one folder to make. A plant's sets come after --sets.")
    if sets:
        if log:
            raise InputError("Give only one of --from and --sets.")
        return _init_plant(folder, [*sets, *(more_sets or ())])
    from gentwin.workspace.scaffold import create_workspace, new_params_text, start_git

    params_text, first_step = new_params_text({}), "Set the nominal values"
    notes: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()
    if log is not None:
        from gentwin.measurements.logs.inspection.description import inspect_log

        suggestion = inspect_log(log, count_events=False).suggestion
        params_text = new_params_text(suggestion.values)
        notes, questions = suggestion.notes, suggestion.questions
        first_step = "Settle what is open above, and check" if questions else "Check"
        first_step += " the nominal values"
    workspace = create_workspace(folder, params_text)
    start_git(workspace)
    steps = (
        f"Made the workspace {folder}. Next:\n"
        f"  1. {first_step} in {workspace.params_file}\n"
        f"  2. Copy logs into {workspace.inbox}\n"
        f"  3. Run: {command_in(folder)} refresh"
    )
    return Answer(
        {"workspace": str(folder), "notes": notes, "questions": questions},
        lambda: say("\n".join([*notes, *(f"Open: {each}" for each in questions), steps])),
    )


def _init_plant(folder: Path, workspaces: list[Path]) -> Answer:
    from gentwin.advice.plant.scaffold import create_plant, obstacles
    from gentwin.params.plant import PLANT_FILE

    names, questions = create_plant(folder, workspaces), obstacles(folder)
    lines = [
        f"Made the plant {folder}, of {', '.join(names)}."
        + " It cannot answer yet." * bool(questions),
        *(f"Open: {each}" for each in questions),
        "Next:",
        f"  1. {'Settle what is open above, and check' if questions else 'Check'} the sharing, "
        f"protection and limits in {folder / PLANT_FILE}",
        f"  2. Run: {command_in(folder)} screen --from 25% --to 50%",
    ]
    data = {"plant": str(folder), "sets": names, "questions": questions}
    return Answer(data, lambda: say("\n".join(lines)))


def refresh(
    context: typer.Context,
    fleet: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[WORKSPACE]...", help="Refresh these instead, on Dask."),
    ] = None,
    dask: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler; its workers share the folders."),
    ] = None,
    timeout_s: Annotated[
        float | None,
        typer.Option(
            "--timeout", min=1, help="For each of a fleet.", show_default="schedule.timeout_s"
        ),
    ] = None,
) -> Answer:
    """Take in new logs and build a new twin; put it in use if it meets every requirement."""
    from gentwin.params.plant import PLANT_FILE

    if fleet or dask is not None or (context.obj / PLANT_FILE).exists():
        from gentwin.cli.fleet import refresh_workspaces

        return refresh_workspaces(context.obj, fleet or [], dask, timeout_s)
    if timeout_s is not None:
        raise InputError("--timeout is for a fleet. Name the workspaces, as in `gentwin refresh .`")
    return refresh_workspace(context.obj)


def ingest(context: typer.Context) -> Answer:
    """Only take new logs into the raw store, so that `dvc repro` can use them."""
    from gentwin.tasks.accept_logs import accept_logs, intake_summary
    from gentwin.tasks.ingest import ingest as take_from_inbox
    from gentwin.tasks.plumbing.dvc_commands import track_raw_logs
    from gentwin.tasks.plumbing.exclusive import exclusive

    with exclusive(context.obj) as (workspace, params):
        ingested = take_from_inbox(workspace, params)
        logs = intake_summary(ingested, accept_logs(workspace, params))
        track_raw_logs(workspace)

    def show() -> None:
        for kind, entries in logs.items():
            for entry in entries:
                if kind == "quarantined":
                    entry = f"{entry['name']}. {' '.join(entry['reasons'])}"
                say(f"{kind.replace('_', ' ').capitalize()}: {entry}")
        say("Next: `dvc repro` builds a new twin, and `gentwin refresh` may put it in use.")

    return Answer({"logs": logs}, show)


def refresh_workspace(root: Path) -> Answer:
    with without_collecting():
        from gentwin.common.prefect_settings import own_server_url
        from gentwin.tasks.nothing_new import unchanged_result

    # A server of the user's own should see every run.
    unchanged = None if own_server_url() else unchanged_result(root)
    return decision_answer(unchanged or run_in_workspace(root, "refresh"))


def run_in_workspace(root: Path, flow: str, **parameters: Any) -> dict[str, Any]:
    with without_collecting():
        from gentwin.tasks.plumbing.worker import worker_for
        from gentwin.tasks.plumbing.worker_process import warm_up
        from gentwin.workspace.scaffold import open_with_params

    workspace, _ = open_with_params(root)  # a mistake in them is named before Prefect starts
    progress.info("Connecting to Prefect")
    with worker_for(workspace.root) as worker:
        if not parameters.get("logs"):  # A check of given logs runs no stage.
            worker.begin(warm_up)
        with without_collecting():
            from gentwin.flows.server import prefect_api

        def import_the_rest() -> None:
            with without_collecting():
                import_module(f"gentwin.flows.{flow}")
                if any(workspace.inbox.glob("[!.]*")):
                    import_module("gentwin.measurements.logs.validation.rules")
                    import_module("great_expectations")

        with prefect_api(meanwhile=import_the_rest):
            from gentwin.flows.running import run_flow

            module = import_module(f"gentwin.flows.{flow}")
            return run_flow(getattr(module, flow), workspace=str(workspace.root), **parameters)


def decision_answer(result: Mapping[str, Any]) -> Answer:
    code = NOT_PASSED if result["outcome"] == "rejected" else 0
    return Answer(result, lambda: _show_decision(result), code)


def command_in(folder: Path) -> str:
    return f"gentwin -C {shlex.quote(str(folder))}"


def _show_decision(result: Mapping[str, Any]) -> None:
    from gentwin.learning.evaluation.gate_wording import gate_figure, gate_title

    if result["gates"] and result["outcome"] != "unchanged":
        test = result["test"]
        origin = "simulated" if result["simulated"] else "measured"
        evidence = evidence_phrase(result["evidence"], test["events"])
        say(f"\nA {result['kind']} model on {origin} data, {evidence}")
        print_table(
            ("", "Typical error", "Error after steps", "Mean band width"),
            (
                (channel_title(name), *(_amount(test[key][name], name) for key in _SCORES))
                for name in test["rmse"]
            ),
        )
        say()
        print_table(
            ("Requirement", "Result", "Value", "Limit"),
            (
                (
                    gate_title(gate["name"]),
                    "pass" if gate["passed"] else "FAIL",
                    gate_figure(gate["name"], gate["value"]),
                    gate_figure(gate["name"], gate["limit"]),
                )
                for gate in result["gates"]
            ),
            words=2,
        )
        say("".join(f"\n{note}\n" for note in result["notes"]))
    for log in result["logs"]["quarantined"]:
        say(f"Quarantined {log['name']}: {' '.join(log['reasons'])}")
    say(f"{result['outcome'].capitalize()}. {result['message']}")
    if result["outcome"] != "promoted" and result["version"]:
        say(f"Version {result['version']} is still the twin in use.")
    for problem in result["report_problems"]:
        say(f"Warning: {problem}")
    if result["report"]:
        new = result["outcome"] in ("promoted", "rejected")
        say(f"{'Report' if new else 'Latest report'}: {result['report']}")


def _amount(value: float | None, name: str) -> str:
    return "not measured" if value is None or math.isnan(value) else channel_amount(value, name)
