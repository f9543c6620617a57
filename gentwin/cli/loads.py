"""The command that shows how a load list is read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gentwin.cli.options import ListChoices
from gentwin.cli.output import BAD_INPUT, Answer, print_table, say

_FIGURES = {
    "count": "Count",
    "rated_kw": "Listed kW",
    "kw": "kW",
    "kvar": "kvar",
    "pf": "pf",
    "start_kw": "Start kW",
    "start_kvar": "Start kvar",
    "start_s": "Start s",
}


def loads(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A load list: CSV, Excel or YAML.")],
    choices: ListChoices,
) -> Answer:
    """Show how a load list is read. Needs no workspace. Exit code 2 while a question is open."""
    from gentwin.advice.load_lists.reading import inspect_loads

    found = inspect_loads(file, **vars(choices))
    data = found.to_dict()
    return Answer(data, lambda: _show(file, data), BAD_INPUT if found.questions else 0)


def _show(file: Path, data: Mapping[str, Any]) -> None:
    say(f"{file}, sheet {data['sheet']}\n" if data["sheet"] else f"{file}\n")
    if data["columns"]:
        roles = ((each["header"], each["role"] or "not read") for each in data["columns"])
        print_table(("Column", "Read as"), roles, words=2)
    if data["loads"]:
        say()
        print_table(("Row", "Load", "Starter", *_FIGURES.values()), map(_cells, data["loads"]), 3)
        totals = data["totals"]
        say(
            f"\nLoads: {totals['count']:,}, listed at {totals['rated_kw']:,.1f} kW. Running, they "
            f"draw {totals['kw']:,.1f} kW and {totals['kvar']:z,.1f} kvar. A start is that of one."
        )
    skipped = [f"Row {each['row']}, {each['name']}: {each['reason']}." for each in data["skipped"]]
    parts = {"Skipped": skipped, "Assumed": data["assumptions"], "Open": data["questions"]}
    for title, lines in parts.items():
        if lines:
            say("\n  ".join([f"\n{title}", *lines]))


def _cells(load: Mapping[str, Any]) -> list[str]:
    starter = load["starter"] or ("not listed" if load["start_s"] else "")
    figures = ("" if load[key] is None else f"{round(load[key], 2):zg}" for key in _FIGURES)
    return [str(load["row"]), load["name"], starter, *figures]
