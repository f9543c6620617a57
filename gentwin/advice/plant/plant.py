"""A plant's folder, and the advisor for each line-up of its sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from gentwin.advice.advisor import Advisor, LineUp, load_advisor
from gentwin.advice.plant.failed_checks import failed_check
from gentwin.advice.plant.joined_bands import bands_of_its_physics
from gentwin.advice.plant.screener import PlantScreener
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.scaled import ScaledBand
from gentwin.learning.physics.hybrid import physics_of
from gentwin.learning.physics.joined.sharing import Member
from gentwin.params.limits import Limits, configured_limits
from gentwin.params.plant import PLANT_FILE, PlantParams, load_plant_params
from gentwin.workspace.plant_checks import PlantCheck, read_plant_checks

_NOMINAL_TOLERANCE = 0.005  # 277 V and 480 V / √3 are one bus


@dataclass(frozen=True, eq=False)
class Plant:
    folder: Path
    params: PlantParams
    twins: Mapping[str, Advisor]  # by the set's name
    checks: Sequence[PlantCheck] | str = ()  # or why no line-up gets a verdict
    _line_ups: dict[tuple[str, ...], Advisor] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path) -> "Plant":
        params, twins = load_plant_params(folder), dict[str, Advisor]()
        for name, workspace in params.workspaces(folder).items():
            try:
                twins[name] = load_advisor(workspace)
            except InputError as error:
                raise InputError(f"{folder / PLANT_FILE}, set {name}: {error}") from None
        try:
            return cls(folder, params, twins, read_plant_checks(folder))
        except InputError as error:
            return cls(folder, params, twins, str(error))

    def line_up(self, names: Sequence[str] = ()) -> Advisor:
        """With no names, of all the sets."""
        for name in names:
            if name not in self.twins:
                raise InputError(
                    f"{self._file} has no set {name[:60]!r}. Its sets are {', '.join(self.twins)}."
                )
        online = tuple(name for name in self.twins if name in names or not names)
        if online not in self._line_ups:
            self._line_ups[online] = self._joined(online)
        return self._line_ups[online]

    def ruled_out(self, why: str) -> "Plant":
        """It still forecasts, and passes nothing."""
        return Plant(self.folder, self.params, self.twins, why)

    @property
    def _file(self) -> Path:
        return self.folder / PLANT_FILE

    @cached_property
    def _bands(self) -> dict[str, Calibration]:
        return {name: bands_of_its_physics(t.model, t.bands) for name, t in self.twins.items()}

    def _joined(self, online: tuple[str, ...]) -> Advisor:
        twins, first = [self.twins[name] for name in online], self.twins[online[0]]
        versions = {name: twin.version for name, twin in self.twins.items()}
        workspaces = self.params.workspaces(self.folder)
        basis = [(n, workspaces[n], versions[n], self.params.sets[n].droop) for n in online]
        line_up = LineUp(versions, online, self.line_up, (self.params.sharing, basis))
        failure_of = partial(failed_check, self.checks, self.params)
        faults = [failure_of(online), *(twin.screener.failed_check for twin in twins)]
        failed = next(filter(None, faults), None)
        if len(self.twins) == 1:
            first = replace(first, screener=replace(first.screener, failed_check=failed))
            return replace(first, configured=self._limits(first.layout), line_up=line_up)
        members = [self._member(name) for name in online]
        self._refuse_unlike(members)
        screener = PlantScreener.of(
            members,
            [self._bands[name] for name in online],
            self.params.sets,
            isochronous=self.params.sharing == "isochronous",
        )
        name = self.params.name or self.folder.resolve().name
        about = first.params.about.model_copy(update={"name": name})
        nameplate = {
            "rated_kva": screener.model.layout.commands[0].base,
            "rated_kw": screener.support.rating.kw,
        }
        generator = first.params.generator.model_copy(update=nameplate)
        told = ", ".join(f"{name} (version {versions[name]})" for name in online)
        return Advisor(
            version=sum(versions.values()),
            simulated=any(twin.simulated for twin in twins),
            screener=replace(screener, failed_check=failed, failure_of=failure_of),
            params=first.params.model_copy(update={"about": about, "generator": generator}),
            configured=self._limits(screener.model.layout),
            evidence="joined",
            evidence_text=f"joined from the solo tests of {told}",
            rating=screener.rating,
            line_up=line_up,
        )

    def _limits(self, layout: Layout) -> Limits | str:
        if self.params.limits is None:
            return next(iter(self.twins.values())).configured
        try:
            return configured_limits(self.params.limits, layout, f"{self._file}, limits")
        except InputError as error:
            return str(error)

    def _member(self, name: str) -> Member:
        twin, workspace = self.twins[name], self.params.workspaces(self.folder)[name]
        physics, layout = physics_of(twin.model), twin.layout
        refresh = f"`gentwin -C {workspace} refresh`"
        if len(layout.outputs) < 2 or len(layout.commands) < 2 or not layout.is_generator_set:
            fault = f"lacks voltage, frequency or Q. Add a log that has all, and run {refresh}"
        elif physics is None:
            fault = (
                "is a hankel model, which has no equations to join. Set model.kinds to [physics] "
                f"in its params.yaml, and run {refresh}"
            )
        elif physics.rivals is None:
            fault = f"was made by an earlier method, which gives a plant no bounds. Run {refresh}"
        elif not isinstance(twin.bands.band, ScaledBand):
            fault = f"has bands that cannot be joined. Set bands.rule to scaled, and run {refresh}"
        else:
            rating = twin.support.rating
            return Member(name, physics, rating.kw, self.params.sets[name].droop, rating.kva)
        raise InputError(f"{self._file}: the twin of {name} {fault}.")

    def _refuse_unlike(self, members: Sequence[Member]) -> None:
        first, *others = ((member.name, member.physics.layout) for member in members)
        for name, layout in others:
            for own, usual in zip(layout.outputs, first[1].outputs, strict=True):
                if abs(own.base / usual.base - 1) > _NOMINAL_TOLERANCE:
                    raise InputError(
                        f"{self._file}: {name} is a {own.base:g} {own.unit} set and {first[0]} a "
                        f"{usual.base:g} {usual.unit} one, so they share no bus. Leave one out."
                    )
            if layout.rate_hz != first[1].rate_hz:
                raise InputError(
                    f"{self._file}: the twin of {name} runs at {layout.rate_hz:g} Hz, and that of "
                    f"{first[0]} at {first[1].rate_hz:g}. Give both one rate, and refresh."
                )
        flat = [member.name for member in members if member.is_isochronous]
        if len(flat) > 1 and self.params.sharing != "isochronous":
            raise InputError(
                f"{self._file}: {' and '.join(flat)} have no droop, so nothing "
                "says how they share. With a load-sharing line, write `sharing: isochronous`. If "
                "they run with droop in parallel, give each its own, such as `droop: 4%`."
            )


def open_advisor(folder: Path) -> Advisor:
    """Of a workspace, of a version's folder, or of a plant with all its sets on line."""
    return Plant.load(folder).line_up() if (folder / PLANT_FILE).exists() else load_advisor(folder)
