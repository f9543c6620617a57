"""What commands share: exit codes, JSON or text on standard output, progress and errors."""

import inspect
import io
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from gentwin.common.errors import GentwinError, describe_os_error
from gentwin.common.files import to_json
from gentwin.common.progress import progress

BAD_INPUT = 2
NOT_PASSED = 3
OUT_OF_SUPPORT = 4


@dataclass(frozen=True)
class Answer:
    """What a command returns: `data` for --json, and `show` to print it for people."""

    data: Mapping[str, Any]
    show: Callable[[], None]
    exit_code: int = 0


def _use_workspace(context: typer.Context, folder: Path | None) -> None:
    if folder is not None:
        context.obj = folder


def _common_options(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    workspace_option: Annotated[
        Path | None,
        typer.Option("-C", "--workspace", callback=_use_workspace, help="The generator's folder."),
    ] = None,
) -> None:
    """Every command takes -C too, since people put it after the command as often as before."""


def _parameters(of: Any) -> Iterator[inspect.Parameter]:
    """With a dataclass's fields in its place, as Typer has no groups of options."""
    for each in inspect.signature(of).parameters.values():
        if is_dataclass(each.annotation):
            yield from _parameters(each.annotation)
        else:
            yield each.replace(kind=each.KEYWORD_ONLY)


def _call(to: Any, options: Mapping[str, Any]) -> Any:
    """Gathers each group's options into its dataclass again."""
    given = {
        name: _call(each.annotation, options) if is_dataclass(each.annotation) else options[name]
        for name, each in inspect.signature(to).parameters.items()
    }
    return to(**given)


def guarded(command: Callable[..., Answer]) -> Callable[..., None]:
    """Print the command's answer, or its error with no traceback, and exit accordingly."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        _show_progress()
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash an ASCII terminal
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with redirect_stdout(sys.stderr):
                answer = _call(command, arguments)
        except (GentwinError, OSError) as error:
            message = describe_os_error(error) if isinstance(error, OSError) else str(error)
            print(f"error: {printable(message)}", file=sys.stderr)
            answer = Answer({"error": message}, lambda: None, BAD_INPUT)
        if arguments["as_json"]:
            print(to_json(answer.data))
        else:
            answer.show()
        raise typer.Exit(answer.exit_code)

    parameters = [*_parameters(command), *_parameters(_common_options)]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _show_progress() -> None:
    # Prefect's own log lines, tracebacks among them, go to its server and not to the terminal.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    progress.handlers, progress.propagate = [_ProgressHandler()], False
    progress.setLevel(logging.INFO)


class _ProgressHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        elapsed_s = record.relativeCreated / 1000
        print(f"{elapsed_s:4.0f} s  {printable(record.getMessage())}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A name in a user's file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
    """The first `words` columns are text and the rest are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        justify: Any = "left" if index < words else "right"
        table.add_column(Text(printable(header)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)
