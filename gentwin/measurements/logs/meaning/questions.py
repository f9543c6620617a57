"""Errors that ask for a mapping, and show one to paste."""

import difflib
import glob
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Table
from gentwin.params.editing import inline_yaml

_SHEET = re.compile(r", sheet .*")  # messages name it, and rules go by the file


class MissingChannelError(InputError):
    """The log has nothing that could be this channel."""

    def __init__(self, message: str, channel: str = "") -> None:
        super().__init__(message)
        self.channel = channel


class OpenQuestion(InputError):
    """`rule` is the answer that its message proposes, and `others` are the rest that may be."""

    def __init__(
        self,
        message: str,
        rule: dict[str, Any] | None = None,
        problem: str = "",
        others: Sequence[dict[str, Any]] = (),
    ) -> None:
        super().__init__(message)
        self.rule, self.problem, self.others = rule, problem, others


def proposal_in(error: InputError) -> dict[str, Any] | None:
    return error.rule if isinstance(error, OpenQuestion) else None


def rule_for(log_name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """An entry of channels.files that covers this log alone."""
    return {"logs": glob.escape(_SHEET.sub("", PurePath(log_name).name)), **settings}


def ask_for_mapping(
    log_name: str,
    problem: str,
    example: Mapping[str, Any],
    others: Iterable[Mapping[str, Any]] = (),
) -> InputError:
    rule = rule_for(log_name, example)
    return OpenQuestion(
        f"{log_name}: {problem} Add a rule to channels.files in params.yaml, for example:\n"
        f"channels:\n  files:\n    - {inline_yaml(rule)}",
        rule,
        problem,
        [rule_for(log_name, each) for each in others if each != example],
    )


def no_column(table: Table, header: str, key: str, or_else: str = "") -> str:
    names = {column.name.casefold(): column.name for column in table.columns}
    close = difflib.get_close_matches(header.casefold(), names, n=1)
    return (
        f"{table.source.name} has no column {header}. Its columns are "
        f"{listed([column.name for column in table.columns if column.name])}. Set {key} in "
        f"params.yaml to the right one{f', perhaps {names[close[0]]!r}' if close else ''}."
        f"{or_else}"
    )


def listed(names: Sequence[str]) -> str:
    return ", ".join(name[:40] for name in names[:30]) + " and more" * (len(names) > 30)
