"""An assessment as tables, for the terminal and the page alike."""

from gentwin.common.records import Channel
from gentwin.load_tests.assessing.results import Findings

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
    unit, digits = channel.unit, 2 if channel.base < 100 else 1
    headings = ["Step", f"Before ({unit})", f"Lowest ({unit})", "Dip (%)", "From nominal (%)"]
    headings += [f"Highest ({unit})", "Overshoot (%)", "From nominal (%)", "Margin (%)"]
    rows = []
    for number, step in enumerate(assessment.steps, start=1):
        found = step.outputs[channel.name]
        before, lowest, highest = (
            f"{value:.{digits}f}" for value in (found.level_before, found.lowest, found.highest)
        )
        rows.append(
            [
                str(number),
                before,
                *(lowest, f"{found.dip_percent:.1f}", f"{found.lowest_percent:+.1f}"),
                *(highest, f"{found.overshoot_percent:.1f}", f"{found.highest_percent:+.1f}"),
                _figure(found.margin_percent, "+.1f"),
                _figure(found.recovery_s, ".2f", "not seen"),
                _figure(found.recovery_margin_s, "+.2f"),
            ]
        )
    return [*headings, "Recovery (s)", "Margin (s)"], rows


def summary_lines(assessment: Findings) -> list[str]:
    def by_output(values: dict[str, float | None]) -> str:
        return ", ".join(
            f"{channel.title.lower()} {_figure(values[channel.name], 'z.2f', 'not measured', ' %')}"
            for channel in assessment.layout.outputs
        )

    return [
        f"Droop over {assessment.rated_kw:g} kW: {by_output(assessment.droop_percent)}.",
        f"Widest steady band: {by_output(assessment.steady_band_percent)}.",
    ]


def findings(assessment: Findings) -> list[str]:
    """The whole test's failures; then each reason once, with the steps that it holds for."""
    numbers: dict[str, list[str]] = {}
    for number, step in enumerate(assessment.steps, start=1):
        for reason in step.reasons:
            numbers.setdefault(reason, []).append(str(number))
    return assessment.failures + [
        f"Step{'s' * (len(n) > 1)} {', '.join(n)}: {reason}" for reason, n in numbers.items()
    ]


def load_words(load: dict[str, float]) -> str:
    digits = 0 if load["percent"] and abs(load["p_kw"] / load["percent"]) >= 1 else 2
    kvar = f", {round(load['q_kvar'], digits):zg} kvar" if "q_kvar" in load else ""
    return f"{round(load['p_kw'], digits):zg} kW{kvar} ({load['percent']:z.0f} %)"


def _figure(value: float | None, form: str, otherwise: str = "", unit: str = "") -> str:
    return otherwise if value is None else f"{value:{form}}{unit}"
