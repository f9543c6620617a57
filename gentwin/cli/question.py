"""Turn a command's files and flags into a question for the champion."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.plans.history_file import read_history_file
from gentwin.advice.plans.loads import Reading
from gentwin.advice.plans.present import LINE_VOLTAGE, Present, opening_history
from gentwin.advice.plans.reading import read_plan
from gentwin.advice.plans.unmodelled import q_remarks
from gentwin.advice.plant.plant import open_advisor
from gentwin.cli.options import Situation
from gentwin.common.errors import InputError
from gentwin.params.limits import PRESETS, is_percentage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORKSPACE_FILES = ("params.yaml", "dvc.yaml", "dvc.lock", "plant.yaml")


@dataclass(frozen=True, eq=False)
class Question:
    advisor: Advisor
    history: History
    assumption: str
    given_plan: Plan | None
    target: Reading | None
    limits: str | Path | None
    inputs: tuple[Path, ...]
    remarks: tuple[str, ...] = ()  # how the loads were read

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
        twin = f"{self.name}, {advisor.title}, {advisor.source}."
        return "\n".join((twin, self.assumption, *self.remarks))

    @property
    def origin(self) -> dict[str, Any]:
        return self.advisor.origin | {"assumption": self.assumption, "remarks": list(self.remarks)}

    def refuse_overwriting(self, *targets: Path | None) -> None:
        refuse_overwriting(self.inputs, *targets)

    def save(self, figure: "Figure", path: Path) -> None:
        from gentwin.reports.plots.style import save_figure

        self.refuse_overwriting(path)
        save_figure(figure, path)


def read_question(
    root: Path,
    situation: Situation,
    *,
    plan: Path | None = None,
    target: str | None = None,
    add: str | None = None,
    limits: str | None = None,
) -> Question:
    advisor, start, log = (
        open_advisor(root).on_line(situation.online),
        situation.start,
        situation.history,
    )
    if sum(given is not None for given in (plan, target, add)) > 1:
        raise InputError("Give only one of a plan file, --to and --add.")
    if log and start is not None:
        raise InputError("Give only one of --from and --history.")
    parsed = read_plan(plan, advisor.layout) if plan else None
    read = None if start is None else advisor.loads.start(start, "--from")
    present = {"voltage_v": situation.voltage_v, "frequency_hz": situation.frequency_hz}
    present[LINE_VOLTAGE] = situation.line_voltage_v
    history, assumption = _beginning(advisor, log, read, present, parsed, plan)

    remarks, step = list(read.remarks if read else ()), None
    if target is not None or add is not None:
        step = advisor.target(history, target, add, dash="--")
        parsed, remarks = step.plan, [*remarks, *step.remarks]
    if parsed:
        remarks += q_remarks(parsed.unmodelled_kvar, history, advisor.layout)
    given = limits_given(limits)
    inputs = tuple(path for path in (plan, log, given) if isinstance(path, Path) and path.exists())
    return Question(advisor, history, assumption, parsed, step, given, inputs, tuple(remarks))


def _beginning(
    advisor: Advisor,
    log: Path | None,
    start: Reading | None,
    present: Present,
    plan: Plan | None,
    plan_file: Path | None,
) -> tuple[History, str]:
    layout = advisor.layout
    if log:
        history = advisor.history(read_history_file(log, advisor.params), None, present, str(log))
        return history, f"Starts from the end of {log}."
    readings = "".join(
        f", {value:g} {channel.unit}"
        for channel in layout.outputs
        if (value := present.get(channel.name)) is not None
    )
    if (line_v := present.get(LINE_VOLTAGE)) is not None:
        readings += f", {line_v:g} V line to line"
    if start:
        running = f"Starts from steady running at {layout.describe(start.load)}{readings}."
        return advisor.history(None, start, present), running
    if plan and (opening := opening_history(plan, present, layout, str(plan_file))):
        return opening, (
            f"Assumes steady running at the plan's first row, {layout.describe(plan.loads[0])}"
            f"{readings}; --from or --history says otherwise."
        )
    raise InputError(
        f"The present load is not known. Give --from {','.join(layout.command_names)} or "
        "--history LOG" + (", or begin the plan with it at time 0." if plan else ".")
    )


def refuse_overwriting(inputs: Iterable[Path | str | None], *targets: Path | None) -> None:
    files = [path for path in inputs if isinstance(path, Path) and path.exists()]
    for target in (target for target in targets if target and target.exists()):
        if target.name in _WORKSPACE_FILES or any(map(target.samefile, files)):
            raise InputError(f"{target} is an input of this command. Write to another file.")


def limits_given(text: str | None) -> str | Path | None:
    named = text is None or text.upper() in PRESETS or text.endswith("%") or is_percentage(text)
    return text if named or text is None else Path(text)
