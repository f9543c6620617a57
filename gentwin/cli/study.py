"""`gentwin study`: the paper's evaluation on the workspace's data."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, print_table, say


def study(
    context: typer.Context,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: the workspace's reports/study."),
    ] = None,
) -> Answer:
    """Redo the paper's tables and figures on the current split. No model changes."""
    from gentwin.workspace.scaffold import open_workspace

    workspace = open_workspace(context.obj)

    from gentwin.reports.page import Notice
    from gentwin.reports.study.ablation import CONSTANT
    from gentwin.tasks.study import run_study

    done = run_study(workspace, out.resolve() if out else workspace.reports / "study")
    named = {variant.name: scores for variant, scores in done.ablation.variants.items()}
    notices = [block.text for block in done.page.blocks() if isinstance(block, Notice)]
    data = {
        "report": str(done.page_file),
        "tables": list(map(str, done.table_files)),
        "figures": list(map(str, done.figure_files)),
        "simulated": done.simulated,
        "ablation": {
            name: asdict(scores) if scores else None
            for name, scores in (named | {CONSTANT: done.ablation.constant}).items()
        },
        "spectrum": {
            name: {
                "rank_90": spectrum.rank_for(0.9),
                "rank_99": spectrum.rank_for(0.99),
                "effective_rank": spectrum.effective_rank,
                "stable_rank": spectrum.stable_rank,
            }
            for name, spectrum in done.ablation.spectra.items()
        },
        "warnings": [*notices, *done.page.failures],
    }

    def show() -> None:
        for table in done.page.tables:
            if table.slug in ("hankel_ranks", "ablation"):
                say(f"\n{table.title} ({done.page.source})")
                rows = ([text for _, text in row] for row in table.shown_rows())
                print_table([column.heading for column in table.columns], rows)
        say()
        for warning in (*notices, *done.page.failures):
            say(f"Note: {warning}")
        say(f"Study: {done.page_file}")
        say(f"Beside it: {len(done.table_files)} CSV tables and {len(done.figure_files)} figures.")

    return Answer(data, show)
