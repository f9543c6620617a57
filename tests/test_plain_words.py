"""What people read on the main path holds no insiders' words, identifiers or odd numbers."""

import ast
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest

from gentwin.cli import app
from gentwin.cli.pipeline import decision_answer
from gentwin.common.wording import counted, figure, percent
from gentwin.learning.evaluation.gate_wording import gate_figure, gate_title
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry
from support.command_line import invoke

ROOT = Path(__file__).parents[1]
JARGON = re.compile(
    r"(?<![\w./\[-])(champions?|candidates?|gates?|held.out|conformal|rivals?|(of|the) support"
    r"|outline|calibrat(ion|ed)|rmse|events?|coverage|rollouts?|folds?|staircase"
    r"|cross.(validated|fitting))(?![\w/\[]|\.\w)",
    re.IGNORECASE,
)
ODD = re.compile(r"(?<![\w.:-])-0(\.0*)?(?![\d.])|\d\.\d{7}|(?<![\d.,])1 (steps|days)|\w\[\w+\]")
IDENTIFIER = re.compile(r"voltage_v|frequency_hz|_coverage|_rmse")
SWEPT = [
    *("flows", "tasks", "gentwin/cli", "gentwin/advice/screening", "gentwin/advice/sequencing"),
    *("gentwin/advice/plant", "gentwin/learning/evaluation", "gentwin/learning/splitting"),
    *("gentwin/learning/bands", "gentwin/learning/fitting.py", "gentwin/reports/run"),
    "gentwin/web/workbench",
]
# The study speaks the paper's language. Audit and prune name what is stored.
FOR_SPECIALISTS = {"study.py", "audit.py", "prune.py"}


def sentences(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        text = node.value if isinstance(node, ast.Constant) and node not in docstrings else None
        if isinstance(text, str) and (" " in text or text[:1].isupper()):
            yield text


def faults(text, *patterns):
    return [
        text[max(found.start() - 30, 0) : found.end() + 30]
        for pattern in patterns
        for found in pattern.finditer(text)
    ]


def test_no_message_in_the_source_uses_an_insiders_word():
    paths = [path for place in SWEPT for path in (ROOT / place, *(ROOT / place).rglob("*.py"))]
    swept = [path for path in paths if path.is_file() and path.name not in FOR_SPECIALISTS]
    assert len(swept) > 100
    assert [(p.name, text) for p in swept for text in sentences(p) if JARGON.search(text)] == []


def test_help_uses_no_insiders_word():
    names = [each.name or each.callback.__name__ for each in app.registered_commands]
    for command in ([], *([name.replace("_", "-")] for name in names)):
        shown = invoke(*command, "--help")
        assert (shown.exit_code, faults(shown.output, JARGON)) == (0, [])


@pytest.mark.parametrize(
    "command",
    [
        "versions",
        "screen --from 10,2 --to 15,3",
        "screen --from 10,2 --to 900,3",
        "headroom --from 10,2",
    ],
)
def test_answers_read_plainly(promoted, command):
    shown = invoke("-C", promoted[0], *command.split()).output
    assert "ersion" in shown
    assert faults(shown, JARGON, ODD, IDENTIFIER) == []


def test_a_refresh_and_its_report_read_plainly(promoted, capsys):
    registry = Registry(Workspace(promoted[0]))
    decision = registry.decisions()[0]
    decision_answer(decision | {"logs": {"quarantined": []}, "report": None}).show()
    shown = capsys.readouterr().out
    assert "is now the twin in use" in shown
    page = (registry.champion().folder / "report.html").read_text(encoding="utf-8")
    headings = unescape(" | ".join(re.findall(r"<(?:h\d|caption|th)\b[^>]*>([^<]*)", page)))
    assert "Requirements" in headings
    messages = " ".join(gate["message"] for gate in decision["gates"])
    assert faults(shown + headings + messages, JARGON, ODD, IDENTIFIER) == []


def test_a_requirement_has_a_title_and_figures_with_units():
    name = "transient_coverage[midway]"
    assert gate_title(name) == "Share of readings inside the forecast band around the dip or rise"
    assert gate_figure(name, 0.8512) == "85.1 %"
    assert gate_figure("event_rmse[frequency_hz]", 0.30123) == "0.301 Hz"
    assert gate_figure("response_lag", float("nan")) == "not measured"


def test_numbers_are_written_as_people_write_them():
    values = [-0.0, 29.99999999999999, 1234.5, 0.029249, -1.0832, 999.7]
    assert list(map(figure, values)) == ["0", "30", "1234", "0.0292", "-1.08", "1000"]
    assert (percent(0.9), percent(-0.0001)) == ("90 %", "0 %")
    assert (counted(1, "step"), counted(np.int64(1200), "step")) == ("1 step", "1,200 steps")
