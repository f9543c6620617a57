"""Two tests side by side, for the terminal and the page alike."""

from collections.abc import Iterator

from gentwin.common.records import Channel
from gentwin.load_tests.assessing.comparison import FIGURES, Change, Comparison
from gentwin.load_tests.assessing.results import Findings
from gentwin.load_tests.assessing.tables import Rows, change_words, figure_words
from gentwin.reports.page import WORSE

HOW_TO_READ = (
    "Each cell reads earlier / now, and says “worse” only where noise and the logging cannot "
    "explain the change. Where the earlier test repeated a step, its worst figure is given."
)


def comparison_tables(test: Findings, comparison: Comparison) -> Iterator[tuple[str, Rows]]:
    """Each with its title."""
    channels = [c for c in test.layout.outputs if c.name in comparison.whole_test]
    yield "Whole test, earlier / now", _whole_test_rows(comparison, channels)
    if comparison.pairs:
        yield "Like steps, earlier / now", _pair_rows(test, comparison)
        for channel in channels:
            yield f"{channel.title}, earlier / now", _output_rows(comparison, channel)
    unpaired = [
        [which, str(number), change_words(found.steps[number - 1]), found.steps[number - 1].result]
        for which, found, numbers in (
            ("This test", test, comparison.unpaired_steps),
            ("Earlier test", comparison.earlier, comparison.unpaired_earlier_steps),
        )
        for number in numbers
    ]
    if unpaired:
        yield (
            "Steps with no like step in the other test",
            (["Test", "Step", "Load", "Result"], unpaired),
        )


def _whole_test_rows(comparison: Comparison, channels: list[Channel]) -> Rows:
    rows = [[c.title, *map(_cell, comparison.whole_test[c.name].values())] for c in channels]
    return ["Quantity", "Droop (%)", "Widest steady band (%)"], rows


def _pair_rows(test: Findings, comparison: Comparison) -> Rows:
    return ["Step", "Load", "Earlier step", "Earlier result", "Result"], [
        [
            str(pair.step),
            change_words(test.steps[pair.step - 1]),
            ", ".join(map(str, pair.earlier_steps)),
            pair.earlier_result,
            test.steps[pair.step - 1].result,
        ]
        for pair in comparison.pairs
    ]


def _output_rows(comparison: Comparison, channel: Channel) -> Rows:
    figures = [FIGURES[name] for name in comparison.pairs[0].outputs[channel.name]]
    return ["Step", *(f"{words.capitalize()} ({unit})" for words, unit in figures)], [
        [str(pair.step), *map(_cell, pair.outputs[channel.name].values())]
        for pair in comparison.pairs
    ]


def _cell(change: Change) -> str:
    was, now = (figure_words(value, "z.2f", "not seen") for value in (change.earlier, change.now))
    return f"{WORSE} " * change.worse + f"{was} / {now}"
