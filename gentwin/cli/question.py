"""Turn a command's files and flags into a question for the twin."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.forecasts import horizon_samples
from gentwin.history import History, measured_history, steady_history
from gentwin.logs import read_frame
from gentwin.plans import Plan, plan_from_frame
from gentwin.records import Layout
from gentwin.twin import Twin, load


@dataclass(frozen=True, eq=False)
class Question:
    twin: Twin
    history: History
    plan: Plan
    samples: int
    assumption: str
    inputs: tuple[Path, ...]

    def refuse_overwriting(self, *targets: Path | None) -> None:
        for target in targets:
            if target and target.exists() and any(map(target.samefile, self.inputs)):
                raise InputError(f"{target} is an input of this command. Write to another file.")


def read_question(
    root: Path, plan_file: Path, start: str | None, log: Path | None, horizon_s: float | None
) -> Question:
    twin = load(root)
    model = twin._model
    plan = plan_from_frame(read_frame(plan_file), model.layout, str(plan_file))
    if start is not None and log is not None:
        raise InputError("Give --from or --history, not both.")
    if log is not None:
        history = measured_history(_processed(log, twin), model, str(log))
        assumption = f"Starts from the end of {log}."
    elif start is not None:
        history = steady_history(parse_load(start, "--from", model.layout), model)
        assumption = (
            f"Starts from steady running at {describe_load(history.commands[0], model.layout)}."
        )
    else:
        history = History(plan.loads[:1])
        assumption = (
            f"Assumes steady running at the plan's first row, "
            f"{describe_load(plan.loads[0], model.layout)}; --from or --history says otherwise."
        )
    if horizon_s is None:
        horizon_s = float(plan.time_s[-1]) + max(twin._params.evaluation.horizons_s)
    samples = horizon_samples(horizon_s, model.layout)
    return Question(twin, history, plan, samples, assumption, (plan_file, *filter(None, [log])))


def parse_load(text: str, flag: str, layout: Layout) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != len(layout.commands):
        example = ",".join(["10.5", "2"][: len(layout.commands)])
        raise InputError(
            f"{flag} {text}: give {','.join(layout.command_names)} with decimal points, "
            f"such as {flag} {example}."
        )
    return values


def describe_load(loads: Floats, layout: Layout) -> str:
    return ", ".join(f"{v:g} {c.unit}" for v, c in zip(loads, layout.commands, strict=True))


def _processed(log: Path, twin: Twin) -> pd.DataFrame:
    """A file from `gentwin preprocess` must not be filtered a second time."""
    if _is_processed(log):
        return pd.read_parquet(log)
    from gentwin.logs.conversion import processed_frame

    return processed_frame(log, twin._params)


def _is_processed(path: Path) -> bool:
    import pyarrow.parquet as pq

    try:
        return b"gentwin" in (pq.read_schema(path).metadata or {})
    except (OSError, ValueError):
        return False
