"""Turn a command's files and flags into a question for the champion."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gentwin.advisor import Advisor, load_advisor
from gentwin.errors import InputError
from gentwin.forecasting.history import History, measured_history, steady_history
from gentwin.forecasting.plans import Plan, plan_from_frame
from gentwin.logs.plan_file import read_plan_file
from gentwin.params.limits import PRESETS, is_percentage
from gentwin.store.processed import is_processed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Question:
    advisor: Advisor
    history: History
    assumption: str
    given_plan: Plan | None
    target: list[float] | None
    limits: str | Path | None
    inputs: tuple[Path, ...]

    @property
    def plan(self) -> Plan:
        if self.given_plan is None:
            raise InputError("Give a plan file, or a step such as --from 10,2 --to 45,15.")
        return self.given_plan

    @property
    def name(self) -> str:
        return self.advisor.params.about.name

    @property
    def heading(self) -> str:
        advisor = self.advisor
        twin = f"{self.name}, version {advisor.version} ({advisor.kind}), {advisor.source}."
        return f"{twin}\n{self.assumption}"

    @property
    def origin(self) -> dict[str, Any]:
        return self.advisor.origin | {"assumption": self.assumption}

    def refuse_overwriting(self, *targets: Path | None) -> None:
        for target in targets:
            if target and target.exists() and any(map(target.samefile, self.inputs)):
                raise InputError(f"{target} is an input of this command. Write to another file.")

    def save(self, figure: "Figure", path: Path) -> None:
        from gentwin.plots.style import save_figure

        self.refuse_overwriting(path)
        save_figure(figure, path)


def read_question(
    root: Path,
    *,
    plan: Path | None = None,
    start: str | None = None,
    target: str | None = None,
    log: Path | None = None,
    limits: str | None = None,
) -> Question:
    advisor = load_advisor(root)
    layout, model = advisor.layout, advisor.screener.model
    if (plan and target is not None) or (log and start is not None):
        raise InputError("Give a plan file or --to, and --from or --history: one of each pair.")
    parsed = plan_from_frame(read_plan_file(plan, layout), layout, str(plan)) if plan else None
    load = None if target is None else _numbers(target, "--to")
    if load is not None:
        step = steady_history(load, model, f"--to {target}")
        kvar = None if step.unmodelled_kvar is None else np.array([step.unmodelled_kvar])
        parsed = Plan(np.zeros(1), step.commands, np.zeros(1), np.zeros(1), kvar)

    if log:
        history = measured_history(_processed(log, advisor), model, str(log))
        assumption = f"Starts from the end of {log}."
    elif start is not None:
        history = steady_history(_numbers(start, "--from"), model, f"--from {start}")
        assumption = f"Starts from steady running at {layout.describe(history.commands[0])}."
    elif plan and parsed and _opens_with_the_present_load(parsed):
        history = History(parsed.loads[:1])
        assumption = (
            f"Assumes steady running at the plan's first row, {layout.describe(parsed.loads[0])}; "
            "--from or --history says otherwise."
        )
    else:
        raise InputError(
            f"The present load is not known. Give --from {','.join(layout.command_names)} or "
            "--history LOG" + (", or begin the plan with it at time 0." if plan else ".")
        )
    given = _limits(limits)
    inputs = tuple(path for path in (plan, log, given) if isinstance(path, Path) and path.exists())
    return Question(advisor, history, assumption, parsed, load, given, inputs)


def _opens_with_the_present_load(plan: Plan) -> bool:
    return bool(plan.time_s[0] == 0 and not plan.ramp_s[0] and not plan.pulse_s[0])


def _limits(text: str | None) -> str | Path | None:
    named = text is None or text.upper() in PRESETS or text.endswith("%") or is_percentage(text)
    return text if named or text is None else Path(text)


def _numbers(text: str, flag: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text}: give plain numbers, such as {flag} 10.5,2.") from None


def _processed(log: Path, advisor: Advisor) -> pd.DataFrame:
    """A file from `gentwin preprocess` must not be filtered a second time."""
    if is_processed(log):
        return pd.read_parquet(log)
    from gentwin.logs.conversion import processed_frame

    return processed_frame(log, advisor.params, up_to_now=True)
