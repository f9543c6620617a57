"""What a load-test report says of the site, the set and the test, which no log can tell."""

import difflib
import io
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator
from ruamel.yaml import YAML

from gentwin.params.reading import validated
from gentwin.params.section import Section
from gentwin.params.yaml_file import read_yaml_as_typed

_USUAL_SIGNATURES = ("Tested by", "Witnessed by", "Accepted for the client")
_SYNONYMS = {
    "site": "location site_name plant vessel ship address",
    "client": "customer owner client_name",
    "reference": "job job_number project order order_number report_number ref",
    "set": "set_name genset generator generating_set generator_set unit name",
    "model": "make_and_model type set_model",
    "serial_number": "serial serial_no sn s_n set_serial set_serial_number serial_numbers",
    "engine_serial_number": "engine_serial engine_serial_no engine_number",
    "alternator_serial_number": "alternator_serial alternator_serial_no alternator_number",
    "running_hours": "hours engine_hours hours_run",
    "test_date": "date date_of_test tested_on",
    "tested_by": "engineer tester technician operator test_engineer",
    "witnessed_by": "witness surveyor",
    "instruments": "instrument instrumentation equipment test_equipment",
    "ambient": "ambient_conditions conditions weather environment",
    "remarks": "remark notes note comments comment",
    "signatures": "signature signatories signers sign_off",
}
_KEY_OF = {other: key for key, others in _SYNONYMS.items() for other in others.split()}


def _lines(value: Any) -> list[str]:
    """A line for each entry of a list or a mapping."""
    if isinstance(value, dict):
        return [f"{key}: {_phrase(entry)}".removesuffix(": ") for key, entry in value.items()]
    if isinstance(value, list | tuple):
        return list(filter(None, map(_phrase, value)))
    return [] if value is None else str(value).strip().splitlines()


def _phrase(value: Any) -> str:
    return ", ".join(_lines(value))


def _roles(value: Any) -> tuple[str, ...]:
    return _USUAL_SIGNATURES if value is None else tuple(filter(str.strip, _lines(value)))


Text = Annotated[str, BeforeValidator(lambda value: "\n".join(_lines(value)))]


def _text(title: str, *, multiline: bool = False) -> Any:
    return Field("", title=title, json_schema_extra={"multiline": multiline})


class Details(Section):
    """All optional, and all text. A list or a mapping becomes a line for each entry."""

    site: Text = _text("Site")
    client: Text = _text("Client")
    reference: Text = _text("Job reference")
    set: Text = _text("Generating set")
    manufacturer: Text = _text("Manufacturer")
    model: Text = _text("Model")
    serial_number: Text = _text("Serial number")
    engine: Text = _text("Engine")
    engine_serial_number: Text = _text("Engine serial number")
    alternator: Text = _text("Alternator")
    alternator_serial_number: Text = _text("Alternator serial number")
    running_hours: Text = _text("Running hours")
    test_date: Text = _text("Date of test")
    tested_by: Text = _text("Tested by")
    witnessed_by: Text = _text("Witnessed by")
    instruments: Text = _text("Instruments", multiline=True)
    ambient: Text = _text("Ambient conditions", multiline=True)
    remarks: Text = _text("Remarks", multiline=True)
    signatures: Annotated[tuple[str, ...], BeforeValidator(_roles)] = Field(
        _USUAL_SIGNATURES,
        title="Signatures",
        description="The roles that sign, one to a line.",
        json_schema_extra={"multiline": True},
    )

    @model_validator(mode="before")
    @classmethod
    def _under_their_own_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        typed_as: dict[str, str] = {}
        for typed in given:
            key = cls._key_meant(str(typed))
            if key in typed_as:
                raise ValueError(f"{typed_as[key]} and {typed} both give {key}; keep one")
            typed_as[key] = typed
        return {key: given[typed] for key, typed in typed_as.items()}

    @classmethod
    def _key_meant(cls, typed: str) -> str:
        known = {key: key for key in cls.model_fields} | _KEY_OF
        plain = re.sub(r"\W+", "_", typed.lower()).strip("_")
        if plain in known:
            return known[plain]
        close = difflib.get_close_matches(plain, known, n=1, cutoff=0.7)
        hint = f"did you mean {known[close[0]]}? " if close else ""
        raise ValueError(f"{typed}: unknown key; {hint}The keys are {', '.join(cls.model_fields)}.")

    def to_yaml(self) -> str:
        """What `read_details` reads back unchanged."""
        yaml, stream = YAML(pure=True), io.StringIO()
        yaml.width = 4096
        yaml.dump(self.model_dump(mode="json", exclude_defaults=True), stream)
        return stream.getvalue()


def read_details(path: Path) -> Details:
    return validated(Details, read_yaml_as_typed(path), str(path))
