"""`gentwin design-test`: write a load-bank schedule."""

import math
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from gentwin.cli.options import LimitsOption, PlanOut
from gentwin.cli.output import Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.params.ratings import RATED_POWER_FACTOR, Rating, parse_rating, parse_step_kw

if TYPE_CHECKING:
    from gentwin.advice.advisor import Advisor
    from gentwin.load_tests.design.candidates import Bank
    from gentwin.load_tests.design.step_list import LoadTest

_CAUTIOUS_STEP = "25%"
_REJECTION_NOTE = (
    "The last step is larger: it sheds the full load at once, as a tripping breaker does. "
    "--no-rejection comes down in steps."
)
_HOLD_RANGE_S = (5.0, 3600.0)
_LEAST_POWER_FACTOR = 0.1


class _BankChoice(StrEnum):
    """The oldest Typer that is allowed takes no Literal."""

    RESISTIVE = "resistive"
    REACTIVE = "reactive"


def design_test(
    context: typer.Context,
    rating_text: Annotated[
        str | None,
        typer.Option(
            "--rating", help="Such as 400kW, 500kVA or 80%.", show_default="that of params.yaml"
        ),
    ] = None,
    largest_step: Annotated[
        str | None,
        typer.Option(
            help="The most to switch at once (--rejection apart), such as 200kW, 250kVA or 50%.",
            show_default=f"{_CAUTIOUS_STEP} in a first test",
        ),
    ] = None,
    power_factor: Annotated[
        float | None,
        typer.Option(
            help="The load bank's, lagging. With a twin, the other one to try.",
            show_default=f"{RATED_POWER_FACTOR} in a first test",
        ),
    ] = None,
    bank: Annotated[
        _BankChoice | None,
        typer.Option(
            help="resistive: it draws no Q. reactive: it switches Q apart from P too.",
            show_default="P and Q together, at the power factor",
        ),
    ] = None,
    rejection: Annotated[
        bool, typer.Option(help="End a first test by shedding the full load at once.")
    ] = True,
    hold_s: Annotated[
        float, typer.Option("--hold", metavar="SECONDS", help="How long each load is held.")
    ] = 30.0,
    limits: LimitsOption = None,
    out: PlanOut = None,
) -> Answer:
    """Write a load-bank schedule: a first test, or the steps that teach the twin most."""
    if not _HOLD_RANGE_S[0] <= hold_s <= _HOLD_RANGE_S[1]:
        raise InputError(
            f"--hold {hold_s:g}: give {_HOLD_RANGE_S[0]:g} to {_HOLD_RANGE_S[1]:g} seconds, long "
            "enough for the set to settle."
        )
    if power_factor is not None and not _LEAST_POWER_FACTOR <= power_factor <= 1:
        raise InputError(
            f"--power-factor {power_factor:g}: give a lagging one, {_LEAST_POWER_FACTOR} to 1."
        )
    if bank and power_factor is not None and (bank == "resistive") != (power_factor == 1):
        raise InputError(
            f"--bank {bank} does not go with --power-factor {power_factor:g}: a resistive bank's "
            "is 1, and a reactive one's is less. Leave one of them out."
        )
    if out and out.exists():
        raise InputError(f"{out} exists, and is left as it is. Name a new file.")
    rating, advisor = _open(context.obj)
    if rating_text is not None:
        rating = parse_rating(rating_text, rating)
    if rating is None:
        raise InputError(
            "The set's rating is not known. Give one such as --rating 400kW, or name a workspace "
            "that states it with `gentwin -C DIR`."
        )
    rated = f"{rating.kw:g} kW, {rating.kva:g} kVA"
    if rating_text is None:
        rated += " (from params.yaml: check it against the nameplate)"
    if advisor:
        test = _further(
            advisor, rating, largest_step, power_factor, hold_s, limits, cast("Bank | None", bank)
        )
        heading = (
            f"A further test for version {advisor.version} ({advisor.kind}), {advisor.source}."
        )
    elif limits is not None:
        raise InputError(
            "Only a twin can judge --limits, and there is none here. Name its workspace with "
            "`gentwin -C DIR`, or bound a first test with --largest-step."
        )
    else:
        factor = power_factor or (1.0 if bank == "resistive" else RATED_POWER_FACTOR)
        test = _first(rating, largest_step, factor, hold_s, bank == "reactive", rejection)
        heading = "A first test."
    facts = {"rated_kw": rating.kw, "rated_kva": rating.kva, **(advisor.origin if advisor else {})}
    facts |= {"test": "further" if advisor else "first"}
    return _answer(test, f"{heading}\nRating: {rated}.", facts, out)


def _open(root: Path) -> tuple[Rating | None, "Advisor | None"]:
    from gentwin.advice.advisor import load_advisor
    from gentwin.workspace.registry import Registry
    from gentwin.workspace.scaffold import is_outside, open_with_params

    if is_outside(root):
        return None, None
    workspace, params = open_with_params(root)
    if Registry(workspace).champion_number():
        return Rating.of(params.generator), load_advisor(root)
    return Rating.written(params.generator), None


def _first(
    rating: Rating,
    step: str | None,
    power_factor: float,
    hold_s: float,
    separate_q: bool,
    rejection: bool,
) -> "LoadTest":
    from gentwin.load_tests.design.first import first_test

    step_kw = parse_step_kw(_CAUTIOUS_STEP if step is None else step, rating, power_factor)
    full_load_kw = rating.full_load_kw(power_factor)
    notes = (
        f"Steps are up to {min(step_kw, full_load_kw):g} kW, at a power factor of "
        f"{power_factor:g}. The twin's bounds will be wider for larger ones; --largest-step sets "
        "that.",
        *[_REJECTION_NOTE] * (rejection and step_kw < full_load_kw),
        "No twin has checked these steps: stay within what the set and its protection allow.",
        "Log voltage, frequency, P and Q at 10 Hz or more, then run `gentwin init DIR --from LOG`.",
    )
    test = first_test(
        full_load_kw, step_kw, power_factor, hold_s, separate_q=separate_q, rejection=rejection
    )
    return replace(test, notes=notes)


def _further(
    advisor: "Advisor",
    rating: Rating,
    step: str | None,
    power_factor: float | None,
    hold_s: float,
    limits: str | None,
    bank: "Bank | None",
) -> "LoadTest":
    from gentwin.load_tests.design.candidates import usual_power_factor
    from gentwin.load_tests.design.further import further_test
    from gentwin.params.limits import PRESETS

    if advisor.layout.command_names not in (["p_kw"], ["p_kw", "q_kvar"]):
        raise InputError(
            f"This twin's commands are {', '.join(advisor.layout.command_names)}, and a load bank "
            "sets p_kw and q_kvar. Write a plan by hand, and check it with `gentwin screen`."
        )
    step_kw = math.inf
    if step is not None:
        step_kw = parse_step_kw(step, rating, usual_power_factor(advisor.model))
    named = limits is None or limits.upper() in PRESETS or limits.endswith("%")
    resolved = advisor.limits(limits if named else Path(str(limits)))
    test = further_test(advisor, resolved, rating, hold_s, step_kw, power_factor, bank)
    notes = [*test.notes, "The twin expects every step to stay within the limits."]
    if any(setting.beyond_support for setting in test.settings):
        notes[-1] += " For a marked step that is an extrapolation, so keep the protection on."
    notes.append("Put the log in data/inbox and run `gentwin refresh`.")
    if advisor.evidence != "cross_validated":
        notes.append(
            "This workspace holds its newest logs out as the test. For this one to train, add "
            '{logs: "ITS NAME", to: train} to split.assign in params.yaml first.'
        )
    return replace(test, notes=tuple(notes))


def _answer(test: "LoadTest", heading: str, facts: dict[str, Any], out: Path | None) -> Answer:
    from gentwin.load_tests.design.step_list import plan_text

    if out:
        write_text(out, plan_text(test, out))
    rows = test.rows()

    def show() -> None:
        say(f"{heading}\n")
        print_table(
            ("Purpose", "Time (s)", "P (kW)", "Q (kvar)"),
            (
                (row["note"], *(f"{row[key]:g}" for key in ("time_s", "p_kw", "q_kvar")))
                for row in rows
            ),
        )
        say(
            f"\n{test.steps} steps, with {test.hold_s:g} s to settle: {test.duration_s:g} s "
            f"({test.duration_s / 60:.1f} minutes)."
        )
        say("\n".join([*test.notes, *([f"Wrote {out}"] if out else [])]))

    plan = [
        row | {"purpose": setting.purpose, "beyond_support": setting.beyond_support}
        for row, setting in zip(rows, test.settings, strict=True)
    ]
    size = {"steps": test.steps, "hold_s": test.hold_s, "duration_s": test.duration_s}
    file = str(out) if out else None
    return Answer({**facts, **size, "plan": plan, "notes": test.notes, "file": file}, show)
