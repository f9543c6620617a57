from pathlib import Path

import pytest

from gentwin.common.errors import InputError
from gentwin.params.details import Details, read_details

TYPED = ["00123", "1e5", "NO", "true", "2026-03-04", "4/3/26", "12:30", "1.10", "0x1F", "発電所"]
TYPED += ["<b>A & B</b>", "Set #2", "#A17", "Berth # 4"]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "details.yaml").write_text(text, encoding=encoding)
    return read_details(tmp_path / "details.yaml")


@pytest.mark.parametrize("typed", TYPED)
def test_a_value_stays_as_typed(tmp_path, typed):
    assert read(tmp_path, f"serial_number: {typed}\nsite: x\n").serial_number == typed


@pytest.mark.parametrize("typed", [*TYPED, "null", "a: b", "one\n\ntwo", "- x", "'", "[a]"])
def test_saved_details_read_back_unchanged(tmp_path, typed):
    details = Details(remarks=typed, signatures="Surveyor\nOwner")
    assert details.remarks == typed
    assert read(tmp_path, details.to_yaml()) == details


def test_lists_and_mappings_become_lines():
    details = read_details(Path(__file__).parents[2] / "examples" / "details.yaml")
    assert details.ambient.splitlines()[0] == "Air temperature: 18 °C"
    assert len(details.instruments.splitlines()) == 2
    nested = Details(instruments=[{"name": "Analyser", "serial": "007"}])
    assert nested.instruments == "name: Analyser, serial: 007"


def test_natural_keys_comments_and_blanks(tmp_path):
    details = read(tmp_path, "Date: 1 May  # a Friday\nSerial No.: 7\nsite:\nsignatures:\n")
    assert details == Details(test_date="1 May", serial_number="7")
    assert read(tmp_path, "") == Details()
    assert read(tmp_path, "signatures: []").signatures == ()


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("serial_numbr: 1", "did you mean serial_number"),
        ("date: 1\ntest_date: 2", "both give test_date"),
        ("site: a\nsite: b", "line 2: site is repeated"),
        ("remarks: Note: a leak", "in quotes"),
        ("just words", "key: value"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, text)
