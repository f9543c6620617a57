"""A forecast as a table, JSON, CSV and a plot."""

from pathlib import Path

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.screening.reasons import level_remarks
from gentwin.cli.output import Answer, print_table, say
from gentwin.cli.question import Question
from gentwin.common.files import atomic_path

_TABLE_ROWS = 16


def answer_forecast(
    question: Question, horizon_s: float | None, csv: Path | None, plot: Path | None
) -> Answer:
    advisor, history, plan = question.advisor, question.history, question.plan
    question.refuse_overwriting(csv)
    forecast = advisor.forecast(history, plan, horizon_s)
    warnings = forecast.out_of_support
    frame = forecast.to_frame()
    if plot:
        from gentwin.reports.plots.forecast import forecast_plot

        title = f"{question.name}: forecast"
        title += "" if advisor.is_joined else f" by version {advisor.version}"
        title += ", EXTRAPOLATION" if warnings else ""
        question.save(forecast_plot(forecast, title, advisor.source, history.commands[-1]), plot)
    if csv:
        with atomic_path(csv) as partial:
            # A spreadsheet would run a set's name that begins like a formula.
            header = ["'" * name.startswith(tuple("=+-@")) + name for name in frame.columns]
            frame.to_csv(
                partial, header=header, index=False, float_format="%.10g", compression=None
            )

    def show() -> None:
        say(f"{question.heading}\n")
        _print_forecast(forecast)
        for warning in warnings:
            say(f"Cannot be judged: this goes beyond the evidence, so do not rely on it. {warning}")
        bands = advisor.bands
        for remark in (
            *bands.resolution.unjudged.values(),
            *level_remarks(bands, forecast, history),
        ):
            say(remark)
        for path in filter(None, (csv, plot)):
            say(f"Wrote {path}")

    data = question.origin | {
        "coverage": forecast.coverage,
        "out_of_support": warnings,
        "level": forecast.layout.by_output(forecast.level.offset),
        "extrapolation": bool(warnings),
        "forecast": {name: frame[name].tolist() for name in frame},
    }
    return Answer(data, show)


def _print_forecast(forecast: Forecast) -> None:
    """Evenly spaced rows, and the rows of each output's extremes."""
    layout, outputs = forecast.layout, forecast.outputs
    marks: dict[int, list[str]] = {}
    for channel, values in zip(layout.outputs, outputs.T, strict=True):
        marks.setdefault(int(values.argmin()), []).append(f"lowest {channel.title.lower()}")
        marks.setdefault(int(values.argmax()), []).append(f"highest {channel.title.lower()}")
    spaced = np.arange(0, len(outputs), -(-len(outputs) // _TABLE_ROWS)).tolist()
    time_s, low, high = forecast.time_s, forecast.low, forecast.high
    rows = sorted({*spaced, *marks, len(outputs) - 1})
    print_table(
        ["", "Time (s)", *(channel.label for channel in (*layout.commands, *layout.outputs))],
        (
            [
                ", ".join(marks.get(row, [])),
                f"{time_s[row]:.2f}",
                *(f"{value:g}" for value in forecast.commands[row]),
                *(
                    f"{value:z.2f} ({lowest:z.2f} to {highest:z.2f})"
                    for value, lowest, highest in zip(
                        outputs[row], low[row], high[row], strict=True
                    )
                ),
            ]
            for row in rows
        ),
    )
    say(
        f"\nIn brackets: the {100 * forecast.coverage:g} % joint band, which holds sample by "
        "sample. Advisory only."
    )
    if forecast.sets:
        _print_sets(forecast, rows)


def _print_sets(forecast: Forecast, rows: list[int]) -> None:
    """A table for each command, so that eight sets still fit across a page."""
    for channel in forecast.layout.commands:
        powers = forecast.of_each_set(channel.name)
        peaks = [int(at(v.round(1))) for v in powers.values() for at in (np.argmin, np.argmax)]
        say(f"\nEach set's {channel.label}, with the times of its lowest and highest:")
        print_table(
            ["Time (s)", *(f"{name}_{channel.name}" for name in powers)],
            (
                [f"{forecast.time_s[row]:.3f}", *(f"{v[row]:z.1f}" for v in powers.values())]
                for row in sorted({*rows, *peaks})
            ),
            words=0,
        )
