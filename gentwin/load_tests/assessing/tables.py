"""An assessment as tables, for the terminal and the page alike."""

import math
from collections.abc import Sequence

from gentwin.common.records import Channel
from gentwin.load_tests.assessing.classes import FULL_SHARE, LEAST_LAST_STEP, LEAST_STEP
from gentwin.load_tests.assessing.line_volts import VOLTAGE
from gentwin.load_tests.assessing.results import WORST_FIRST, AssessedStep, Findings
from gentwin.load_tests.assessing.windows import IDLE_SHARE

Rows = tuple[list[str], list[list[str]]]  # the headings, then the rows


def step_rows(assessment: Findings) -> Rows:
    headings = ["Step", "At (s)", "Load before", "Load after", "Result"]
    return headings, [
        [
            str(number),
            f"{step.time_s:.2f}",
            load_words(step.before),
            load_words(step.after) + f", in {step.stages} stages" * (step.stages > 1),
            step.result,
        ]
        for number, step in enumerate(assessment.steps, start=1)
    ]


def output_rows(assessment: Findings, channel: Channel) -> Rows:
    unit = channel.unit
    headings = ["Step", f"Before ({unit})", f"Lowest ({unit})", "Dip (%)", "From nominal (%)"]
    headings += [f"Highest ({unit})", "Overshoot (%)", "From nominal (%)", "Margin (%)"]
    rows = []
    for number, step in enumerate(assessment.steps, start=1):
        found = step.outputs[channel.name]
        before, lowest, highest = (
            level_words(v, channel) for v in (found.level_before, found.lowest, found.highest)
        )
        rows.append(
            [
                str(number),
                before,
                *(lowest, f"{found.dip_percent:.1f}", f"{found.lowest_percent:+z.1f}"),
                *(highest, f"{found.overshoot_percent:.1f}", f"{found.highest_percent:+z.1f}"),
                figure_words(found.margin_percent, "+.1f"),
                figure_words(found.recovery_s, ".2f", "not seen"),
                figure_words(found.recovery_margin_s, "+.2f"),
            ]
        )
    return [*headings, "Recovery (s)", "Margin (s)"], rows


def hold_rows(assessment: Findings) -> Rows:
    outputs, first = assessment.layout.outputs, assessment.steps[0]
    headings = ["After step", "Load", "Power factor", "Held (s)"]
    rows = [["start", load_words(first.before), _power_factor(first.before), ""]]
    rows += [
        [str(number), load_words(step.after), _power_factor(step.after), f"{step.held_s:.0f}"]
        for number, step in enumerate(assessment.steps, start=1)
    ]
    for channel in outputs:
        headings += [output_label(assessment, channel), "Steady band (%)"]
        rows[0] += [level_words(first.outputs[channel.name].level_before, channel), ""]
        for row, step in zip(rows[1:], assessment.steps, strict=True):
            found = step.outputs[channel.name]
            row += [
                "not settled" if found.settled is None else level_words(found.settled, channel),
                figure_words(found.steady_band_percent, ".2f"),
            ]
    if "q_kvar" not in first.before:
        return headings[:2] + headings[3:], [row[:2] + row[3:] for row in rows]
    return headings, rows


def class_rows(assessment: Findings) -> Rows:
    rows = []
    for asked in assessment.class_steps:
        results = {assessment.steps[number - 1].result for number in asked.steps}
        in_stages = ", at once or in stages" * (asked.kind == "acceptance" and not asked.steps)
        rows.append(
            [
                f"Load {asked.kind}, {asked.from_percent} to {asked.to_percent} %{in_stages}",
                step_words(asked.steps) if asked.steps else "no step",
                next((each for each in WORST_FIRST if each in results), "MISSING"),
            ]
        )
    return ["Change of load", "Shown by", "Under the limits applied"], rows


def class_rule(assessment: Findings) -> str:
    unknown = " The rating was not stated, so per cents are of the test's largest load."
    return (
        "For a class (G1, G2 or G3), one sudden step or several must lead from no load to at least "
        f"{100 * FULL_SHARE:g} % of the rating, each of {100 * LEAST_STEP:g} % or more (the last "
        f"{100 * LEAST_LAST_STEP:g} %), and that load must be thrown off at once. The limits "
        "applied in this report need not be those of a class."
    ) + unknown * (not assessment.rating_known)


def summary_lines(assessment: Findings) -> list[str]:
    def by_output(values: dict[str, float | None]) -> str:
        return ", ".join(
            f"{channel.title.lower()} "
            + figure_words(values[channel.name], "z.2f", "not measured", " %")
            for channel in assessment.layout.outputs
        )

    return [
        f"Droop over {assessment.rated_kw:g} kW: {by_output(assessment.droop_percent)}.",
        f"Widest steady band: {by_output(assessment.steady_band_percent)}.",
    ]


def findings(assessment: Findings) -> list[str]:
    """The whole test's failures; then each reason once, with the steps that it holds for."""
    numbers: dict[str, list[int]] = {}
    for number, step in enumerate(assessment.steps, start=1):
        for reason in step.reasons:
            numbers.setdefault(reason, []).append(number)
    reasons: dict[str, list[str]] = {}
    for reason, steps in numbers.items():
        reasons.setdefault(step_words(steps).capitalize(), []).append(reason)
    return assessment.failures + [f"{steps}: {' '.join(each)}" for steps, each in reasons.items()]


def between_words(assessment: Findings) -> str:
    return "line to line" if assessment.line_to_line else "to neutral"


def output_title(assessment: Findings, channel: Channel) -> str:
    return channel.title + f", {between_words(assessment)}" * (channel.name == VOLTAGE)


def output_label(assessment: Findings, channel: Channel) -> str:
    in_line_volts = assessment.line_to_line and channel.name == VOLTAGE
    return "Line voltage (V)" if in_line_volts else channel.label


def level_words(value: float, channel: Channel) -> str:
    return f"{value:.{2 if channel.base < 100 else 1 if channel.base < 2000 else 0}f}"


def step_words(numbers: Sequence[int]) -> str:
    return f"step{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def change_words(step: AssessedStep) -> str:
    return f"{load_words(step.before)} to {load_words(step.after)}"


def _power_factor(load: dict[str, float]) -> str:
    if "q_kvar" not in load or abs(load["percent"]) < 100 * IDLE_SHARE:
        return ""
    factor = abs(load["p_kw"]) / math.hypot(load["p_kw"], load["q_kvar"])
    return f"{factor:.2f}" + " leading" * (load["q_kvar"] < 0 and factor < 0.995)


def load_words(load: dict[str, float]) -> str:
    digits = 0 if load["percent"] and abs(load["p_kw"] / load["percent"]) >= 1 else 2
    kvar = f", {round(load['q_kvar'], digits):zg} kvar" if "q_kvar" in load else ""
    return f"{round(load['p_kw'], digits):zg} kW{kvar} ({load['percent']:z.0f} %)"


def figure_words(value: float | None, form: str, otherwise: str = "", unit: str = "") -> str:
    return otherwise if value is None else f"{value:{form}}{unit}"
