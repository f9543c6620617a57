"""What the page's forms say, kept in params.yaml and details.yaml as if it had been typed there."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from gentwin.common.errors import InputError
from gentwin.common.files import content_key, write_text
from gentwin.measurements.logs.meaning.questions import rule_for
from gentwin.params import Params, load_params
from gentwin.params.details import Details, read_details
from gentwin.params.editing import inline_yaml
from gentwin.params.limits import PRESETS, configured_limits, preset_title
from gentwin.params.logs import GeneratorParams
from gentwin.params.patching import Changes, patched_content, patched_text
from gentwin.params.ratings import Rating
from gentwin.params.reading import validated
from gentwin.params.upgrading import upgraded_content
from gentwin.params.yaml_file import read_text, read_yaml
from gentwin.web.workbench.choices import Rule, label
from gentwin.workspace.folders import Workspace
from gentwin.workspace.raw import log_folders
from gentwin.workspace.written_params import with_own_nameplate, written_params

_Positive = Annotated[float, Field(gt=0, lt=1e7)]
_ROLES = ("outputs", "commands")
_SAME_VOLTAGE = 0.005  # 277 V and 480 V are one nameplate


class Nameplate(BaseModel):
    model_config = ConfigDict(extra="forbid")

    volts: _Positive
    line_to_line: bool = True
    frequency_hz: _Positive
    kw: _Positive
    kva: _Positive
    poles: int | None = None
    # A preset's name, or a per cent either side of nominal for each output. None keeps them.
    limits: str | dict[str, Annotated[float, Field(gt=0, lt=100)]] | None = None


class Settings:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._file = workspace, workspace.params_file

    def revision(self) -> str:
        """It changes with all that a log's reading rests on, but for the log itself."""
        return content_key(self._file.read_bytes().hex(), self._is_new(), self.has_nameplate())

    def params(self, changes: Changes | None = None) -> Params:
        """As they would be after `changes`."""
        content = patched_content(upgraded_content(self._file), changes or {})
        return validated(Params, content, self._file.name)

    def stand_in_nameplate(self, suggested: Mapping[str, Any]) -> dict[str, Any]:
        """The changes that let a log be read by its own levels, until there is a nameplate."""
        if self.has_nameplate():
            return {}
        generator = {"rated_kw": None, **suggested.get("generator", {})}
        return {f"generator.{key}": value for key, value in generator.items()}

    def change(self, changes: Changes, own_nameplate: bool = False) -> None:
        """Nothing is written that a refresh would refuse."""
        params = self.params(changes)
        if "limits" in changes:
            configured_limits(params.limits, params.layout, "The limits")
        text = patched_text(read_text(self._file), changes)
        write_text(self._file, with_own_nameplate(text) if own_nameplate else text)

    def has_nameplate(self) -> bool:
        params = written_params(self._file)
        return not params.layout.is_generator_set or bool(Rating.written(params.generator))

    def refuse_another_set(self, log_name: str, assumed_nominals: Iterable[str]) -> None:
        """`assess` judges a log that is far from the nameplate by neither that nor its limits."""
        written = written_params(self._file).generator.model_fields_set
        if any(f"nominal_{output}" in written for output in assumed_nominals):
            raise InputError(
                f"{log_name} runs far from the nameplate's voltage or frequency. Check both in "
                "step 2, and whether the volts are between lines or to neutral."
            )

    def _is_new(self) -> bool:
        return not (self._workspace.pointer_file.exists() or log_folders(self._workspace.raw))

    def start_from(self, suggested: Mapping[str, Any]) -> dict[str, Any]:
        """What `init --from` takes from a first log: the channels that it has, and its pace.

        Columns stay to be recognised, since the next log may head them otherwise.
        """
        if not self._is_new() or "limits" in suggested:  # with limits, it is no generator set
            return {}
        changes = {
            f"{section}.{key}": value
            for section in suggested.keys() - {"about", "generator", "channels"}
            for key, value in suggested[section].items()
        }
        for role in _ROLES if "channels" in suggested else ():
            changes[f"channels.{role}"] = {
                name: {key: value for key, value in entry.items() if key != "column"}
                for name, entry in suggested["channels"][role].items()
            }
        now, usual = self.params().model_dump(), Params().model_dump()
        return {
            key: value
            for key, value in changes.items()
            if _at(now, key) == _at(usual, key) != _at(self.params({key: value}).model_dump(), key)
        }

    def limits_after(self, changes: Changes) -> dict[str, Any]:
        """The further change that drops the limits of an output which `changes` drop."""
        limits, outputs = self.params().limits, self.params(changes).layout.output_names
        if not isinstance(limits, dict) or limits.keys() <= set(outputs):
            return {}
        return {"limits": {name: entry for name, entry in limits.items() if name in outputs}}

    def _rules(self) -> list[Rule]:
        load_params(self._file)
        return list(((read_yaml(self._file) or {}).get("channels") or {}).get("files") or ())

    def answers(self, log_name: str) -> list[dict[str, str]]:
        """The rules that are for this log alone."""
        own = [each for each in self._rules() if each["logs"] == rule_for(log_name, {})["logs"]]
        return [{"label": label(rule), "rule": inline_yaml(rule)} for rule in own]

    def add_rule(self, rule: Rule) -> None:
        """The first rule to give a key wins, so the latest answer goes first."""
        self.change({"channels.files": [rule, *self._rules()]})

    def forget_rules(self, log_name: str) -> None:
        rules = self._rules()
        kept = [each for each in rules if each["logs"] != rule_for(log_name, {})["logs"]]
        if kept != rules:
            self.change({"channels.files": kept})

    def nameplate(self) -> dict[str, Any] | None:
        if not self.has_nameplate():
            return None
        generator = self.params().generator
        rating, line_v = Rating.of(generator), generator.nominal_voltage_v * math.sqrt(3)
        return {
            "volts": round(line_v, 0 if line_v > 100 else 2),
            "frequency_hz": generator.nominal_frequency_hz,
            "kw": rating.kw,
            "kva": rating.kva,
            "poles": generator.poles,
        }

    def limits(self) -> dict[str, Any]:
        """`chosen` is as `Nameplate` takes it; None for limits that the form cannot show."""
        params = written_params(self._file)
        limits: Any = params.limits if "limits" in params.model_fields_set else "G2"
        chosen: Any = None
        if isinstance(limits, str) and limits.upper() in PRESETS:
            chosen = preset_title(limits)
        elif isinstance(limits, dict) and limits.keys() == {"voltage_v", "frequency_hz"}:
            texts = {name: str(each).removesuffix("%") for name, each in limits.items()}
            if all(text.replace(".", "", 1).isdecimal() for text in texts.values()):
                chosen = {name: float(text) for name, text in texts.items()}
        return {"chosen": chosen, "written": inline_yaml(limits)}

    def save_nameplate(self, plate: Nameplate) -> None:
        if plate.kw > plate.kva:
            raise InputError(
                f"{plate.kw:g} kW is more than {plate.kva:g} kVA, which no set can give. Check "
                "both against the nameplate."
            )
        read = Rating.of(GeneratorParams(rated_kva=plate.kva, rated_kw=plate.kw))
        if read != Rating(plate.kva, plate.kw):
            figure, unit = (plate.kw, "kW") if read.kva == plate.kva else (plate.kva, "kVA")
            raise InputError(
                f"{plate.kw:g} kW is unusual for {plate.kva:g} kVA, so {figure:g} {unit} would be "
                f"taken for an example left unchanged. If both are right, give {figure - 0.1:g} "
                f"{unit}."
            )
        params = self.params()
        phase_v = plate.volts / math.sqrt(3) if plate.line_to_line else plate.volts
        present_v = params.generator.nominal_voltage_v
        same = self.has_nameplate() and abs(phase_v - present_v) < min(0.3, _SAME_VOLTAGE * phase_v)
        changes: dict[str, Any] = {
            "generator.nominal_voltage_v": present_v if same else round(phase_v, 2),
            "generator.nominal_frequency_hz": plate.frequency_hz,
            "generator.rated_kva": plate.kva,
            "generator.rated_kw": plate.kw,
            "generator.poles": plate.poles,
        }
        if isinstance(plate.limits, dict):
            outputs = params.layout.output_names
            if plate.limits != self.limits()["chosen"]:  # or their comments would go
                changes["limits"] = {n: f"{p:g}%" for n, p in plate.limits.items() if n in outputs}
        elif plate.limits:
            changes["limits"] = plate.limits
        self.change(changes, own_nameplate=True)

    def details(self) -> Details:
        path = self._workspace.details_file
        return read_details(path) if path.exists() else Details()

    def details_form(self) -> list[dict[str, Any]]:
        fields, values = Details.model_json_schema()["properties"], self.details().model_dump()
        return [
            {
                "key": key,
                "title": field["title"],
                "hint": field.get("description", ""),
                "multiline": field.get("multiline", False),
                "value": values[key] if isinstance(values[key], str) else "\n".join(values[key]),
            }
            for key, field in fields.items()
        ]

    def save_details(self, details: Details) -> None:
        """A file that somebody typed is left as it is until a detail changes."""
        if details != self.details():
            write_text(self._workspace.details_file, details.to_yaml())


def _at(content: Mapping[str, Any], key: str) -> Any:
    section, name = key.split(".")
    return content[section][name]
