"""Each stored file has a version of its own, and is upgraded as it is read."""

import json

import pytest

from gentwin import InputError
from gentwin.common.files import read_document, write_document
from gentwin.common.formats import FORMATS, Format

STEPS = (lambda old: {"kw": old["w"] / 1000}, lambda old: old | {"kvar": 0})


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setitem(FORMATS, "load.json", Format(STEPS))
    return tmp_path / "load.json"


@pytest.mark.parametrize(
    "content", [{"format_version": 1, "w": 2000}, {"format_version": 2, "kw": 2}]
)
def test_steps_apply_from_the_files_version_on_and_leave_the_file_alone(path, content):
    path.write_text(json.dumps(content))
    assert read_document(path) == {"kw": 2, "kvar": 0}
    assert json.loads(path.read_text()) == content


def test_each_file_is_written_at_its_own_version(path):
    for each, version in ((path, 3), (path.with_name("champion.json"), 1)):
        write_document(each, {"kw": 2})
        assert json.loads(each.read_text()) == {"format_version": version, "kw": 2}
        assert read_document(each) == {"kw": 2}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('{"format_version": 4}', "version 4, and this gentwin reads up to 3. Upgrade gentwin"),
        ('{"format_version": 0}', "no format version"),
        ('{"format_version": 1}', "it lacks 'w'"),
        ("[]", "no format version"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_by_name(path, text, complaint):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"load\.json.*{complaint}"):
        read_document(path)
