"""Staged plans and sequences as text, JSON and files."""

import json
from pathlib import Path

import pandas as pd

from gentwin.advice.load_lists.load_list import LoadList
from gentwin.advice.plans.files import YAML_SUFFIXES
from gentwin.advice.plans.typed import typed_numbers
from gentwin.advice.screening.results import VERDICT_TITLES
from gentwin.cli.output import Answer, print_table, say
from gentwin.cli.question import Question
from gentwin.cli.screening import EXIT_CODES, plot_screening, print_footer, print_screening
from gentwin.common.errors import InputError
from gentwin.common.files import write_text


def answer_stage(
    question: Question,
    horizon_s: float | None,
    blocks: str | None,
    least_wait_s: float,
    out: Path | None,
    plot: Path | None,
) -> Answer:
    _check_target(question, out)
    sizes = [] if blocks is None else typed_numbers(blocks.lower().replace("kw", ""), "--blocks")
    staging = question.advisor.stage(
        question.history, question.target or [], horizon_s, question.limits, sizes, least_wait_s
    )
    plot_screening(question, staging.screening, plot)
    written = _write(staging.plan, out)

    def show() -> None:
        say(f"{question.heading}\n\n{staging.message}\n")
        say("In one step:" if staging.plan is None else _plan_text(staging.plan, ".csv"))
        print_screening(staging.screening)
        print_footer(question, written, plot)

    data = staging.to_dict() | question.origin | {"file": str(written) if written else None}
    return Answer(data, show, EXIT_CODES[staging.screening.verdict])


def answer_sequence(
    question: Question,
    listed: LoadList,
    horizon_s: float | None,
    least_wait_s: float,
    out: Path | None,
    plot: Path | None,
) -> Answer:
    _check_target(question, out)
    found = question.advisor.sequence(
        question.history, listed, horizon_s, question.limits, least_wait_s
    )
    plot_screening(question, found.screening, plot)
    written = _write(found.plan, out)

    def show() -> None:
        say("\n".join([question.heading, *found.assumptions, "", found.message]))
        if found.found:
            say()
            rows = ((f"{group.time_s:g}", ", ".join(group.names)) for group in found.groups)
            print_table(("At (s)", "Switch on"), rows, words=2)
            say(f"\n{VERDICT_TITLES[found.screening.verdict].upper()}")
            say("\n".join(f"  {reason}" for reason in found.screening.reasons))
        print_footer(question, written, plot)

    data = found.to_dict() | question.origin | {"file": str(written) if written else None}
    return Answer(data, show, EXIT_CODES[found.screening.verdict])


def _check_target(question: Question, out: Path | None) -> None:
    question.refuse_overwriting(out)
    if out and out.suffix.lower() not in (".csv", *YAML_SUFFIXES):
        raise InputError(f"--out {out}: the name must end in .csv or .yaml.")


def _write(plan: pd.DataFrame | None, out: Path | None) -> Path | None:
    if plan is None or out is None:
        return None
    write_text(out, _plan_text(plan, out.suffix.lower()))
    return out


def _plan_text(plan: pd.DataFrame, suffix: str) -> str:
    plan = plan.round(9) + 0.0  # or a power factor leaves 30 kvar as 29.99999999999999
    if suffix == ".csv":
        return plan.to_csv(index=False, lineterminator="\n")
    return "".join(f"- {json.dumps(row)}\n" for row in plan.to_dict("records"))
