"""Verdicts and headroom as text, JSON and plots."""

from pathlib import Path

import numpy as np

from gentwin.advice.judging.wording import told_apart
from gentwin.advice.screening.results import VERDICT_TITLES, Extreme, Recovery, Screening, Step
from gentwin.cli.output import NOT_PASSED, OUT_OF_SUPPORT, Answer, print_table, say
from gentwin.cli.question import Question
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.common.records import Channel, Layout

EXIT_CODES = {"within_limits": 0, "caution": NOT_PASSED, "out_of_support": OUT_OF_SUPPORT}
_SMALL_PRINT = "\nAdvisory only. Each bound is meant to hold for {share:g} % of steps."


def answer_screen(
    question: Question, horizon_s: float | None, plot: Path | None, record: Path | None = None
) -> Answer:
    question.refuse_overwriting(record)
    if record and record.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--record {record}: the name must end in .html.")
    screening = question.advisor.screen(question.history, question.plan, horizon_s, question.limits)
    plot_screening(question, screening, plot)
    if record:
        from gentwin.reports.html import to_html
        from gentwin.reports.run.screening import screening_page

        page = screening_page(question.advisor, question.history, question.plan, screening)
        write_text(record, to_html(page))

    def show() -> None:
        say(f"{question.heading}\n")
        print_screening(screening)
        print_footer(question, plot, record)

    return Answer(screening.to_dict() | question.origin, show, EXIT_CODES[screening.verdict])


def answer_headroom(
    question: Question, horizon_s: float | None, power_factor: float | None, plot: Path | None
) -> Answer:
    advisor, layout = question.advisor, question.advisor.layout
    headroom = advisor.headroom(question.history, horizon_s, question.limits, power_factor)
    if plot:
        from gentwin.reports.plots.screening import headroom_plot

        question.save(headroom_plot(headroom, question.name, advisor.source), plot)
    reaches = headroom.reaches

    def show() -> None:
        say(f"{question.heading}\n")
        if headroom.holding != "within_limits":
            say(f"No headroom: the present load does not pass.\n  {headroom.up.reason}")
        else:
            rows = (
                (
                    r.direction + " *" * r.beyond_test,
                    "a limit" if r.bounded_by == "limit" else "what can be judged",
                    _load(layout, r.change, signed=True),
                    _load(layout, r.to),
                )
                for r in reaches
            )
            print_table(("Direction", "Bounded by", "Largest step", "Reaches"), rows, words=2)
            if any(r.beyond_test for r in reaches):
                say("* Beyond the load test: its bounds are widened for what the test left open.")
            say("\nJust beyond:" + "".join(f"\n  {r.direction}: {r.reason}" for r in reaches))
        print_footer(question, plot)

    return Answer(headroom.to_dict() | question.origin, show, EXIT_CODES[headroom.holding])


def plot_screening(question: Question, screening: Screening, path: Path | None) -> None:
    if path:
        from gentwin.reports.plots.screening import screening_plot

        source, present = question.advisor.source, question.history.commands[-1]
        question.save(screening_plot(screening, question.name, source, present), path)


def print_screening(screening: Screening) -> None:
    layout = screening.forecast.layout
    say(VERDICT_TITLES[screening.verdict].upper())
    for reason in screening.reasons:
        say(f"  {reason}")
    for step in screening.steps:
        say(f"\n{_step_title(step, layout)}")
        print_table(
            ("", "Forecast", "At (s)", "Bound", "Limit", "Margin", "Crossed at (s)"),
            (
                _extreme_row(channel, word, getattr(step.outputs[channel.name], word))
                for channel in layout.outputs
                for word in ("lowest", "highest")
            ),
        )
        for channel in layout.outputs:
            if recovery := step.outputs[channel.name].recovery:
                say(_recovery_line(channel, recovery))


def print_footer(question: Question, *written: Path | None) -> None:
    say(_SMALL_PRINT.format(share=100 * question.advisor.bands.coverage))
    for path in filter(None, written):
        say(f"Wrote {path}")


def _load(layout: Layout, values: dict[str, float], signed: bool = False) -> str:
    return layout.describe(np.array(list(values.values())).round(2), signed=signed)


def _step_title(step: Step, layout: Layout) -> str:
    if step.kind == "hold":
        return f"From {step.time_s:g} s: holding {_load(layout, step.after)}"
    loads = f"{_load(layout, step.before)} to {_load(layout, step.after)}"
    if step.kind == "trip":
        load = f"at {_load(layout, step.after)}" if step.before == step.after else f"from {loads}"
        return f"At {step.time_s:g} s: a trip, with the load {load}"
    return f"At {step.time_s:g} s: {step.kind} from {loads}"


def _extreme_row(channel: Channel, word: str, extreme: Extreme) -> list[str]:
    return [
        f"{channel.label}, {word}",
        f"{extreme.value:z.2f} ({extreme.percent:+z.1f} %)",
        f"{extreme.time_s:.2f}",
        f"{told_apart(extreme.bound, extreme.limit or 0)} ({extreme.bound_percent:+z.1f} %)",
        *(
            "" if v is None else f"{v:.2f}"
            for v in (extreme.limit, extreme.margin, extreme.crossing_s)
        ),
    ]


def _recovery_line(channel: Channel, recovery: Recovery) -> str:
    point, bound = (
        "not determined" if s is None else f"{s:.2f} s" for s in (recovery.time_s, recovery.bound_s)
    )
    allowed = f"; allowed {recovery.limit_s:g} s" if recovery.limit_s else ""
    return f"{channel.title} recovery: {point}; with the band {bound}{allowed}"
