"""selection.json: what was tried, and what was chosen."""

from dataclasses import asdict
from pathlib import Path

from gentwin.common.files import read_document, write_document
from gentwin.learning.modelling.choice import Choice
from gentwin.workspace.typed import typed

CHOICE_FILE = "selection.json"


def write_choice(folder: Path, choice: Choice) -> None:
    write_document(folder / CHOICE_FILE, asdict(choice))


def read_choice(folder: Path) -> Choice:
    return typed(Choice, read_document(folder / CHOICE_FILE))
