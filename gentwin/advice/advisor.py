"""A loaded version, and the defaults that Python, the command line and the API share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast, horizon_samples
from gentwin.advice.forecasting.history import History, measured_history
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.load_lists.load_list import LoadList
from gentwin.advice.plans.loads import Load, LoadReader, Reading
from gentwin.advice.plans.power_factor import checked_power_factor, reactive_kvar
from gentwin.advice.plans.present import Present, refuse_beside_measurements, steady_history
from gentwin.advice.plans.reading import candidate_frame
from gentwin.advice.plans.tables import candidate_loads
from gentwin.advice.plans.unmodelled import Q_CHANGES, plan_changes_q, steps_change_q
from gentwin.advice.screening.headroom import Headroom, find_headroom
from gentwin.advice.screening.many import MAX_CANDIDATES, screen_steps
from gentwin.advice.screening.results import Screening
from gentwin.advice.screening.screen import LONGEST_PLAN_S, Screener
from gentwin.advice.screening.staging import Staging, find_staging
from gentwin.advice.screening.support import Support
from gentwin.advice.sequencing.sequence import Sequencing, find_sequence
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.modelling.interface import Model
from gentwin.params import Params, load_params
from gentwin.params.limits import Limits, configured_limits, resolve_limits
from gentwin.params.logs import GeneratorParams
from gentwin.params.ratings import Rating
from gentwin.params.reading import validated
from gentwin.params.yaml_file import read_yaml
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import MANIFEST_FILE, Registry, Version
from gentwin.workspace.version_files import bands_of, model_of


class _Usual(float):
    """A default that can be told from the same number given on purpose."""


# Python's default. It reads as 5 s and acts as None, so that Python answers as the rest do.
USUAL_HORIZON_S = _Usual(5.0)
_MOST_BLOCKS = 50
_LONGEST_WAIT_S = 600


@dataclass(frozen=True, eq=False)
class LineUp:
    """Of a plant: each set's version, those on line, and the way to another choice of them."""

    versions: dict[str, int]
    online: tuple[str, ...]
    other: Callable[[Sequence[str]], Advisor]
    basis: object  # equal for two line-ups only if they forecast alike


@dataclass(frozen=True, eq=False)
class Advisor:
    version: int
    simulated: bool
    screener: Screener
    params: Params  # as they were when the version was promoted
    configured: Limits | str  # the limits, or what is wrong with them
    evidence: str = "separate_run"
    evidence_text: str = "tested on a separate run"
    rating: Rating | str | None = None  # if its kW are stated; or what is wrong with it
    line_up: LineUp | None = None

    def on_line(self, online: str | Sequence[str] | None) -> Advisor:
        """The same plant with these sets on line: their names, or a text with commas between."""
        if online is None:
            return self
        if self.line_up is None:
            raise InputError(
                "This is one set's twin, so there are no sets to choose among. Leave that out, or "
                "make a plant with `gentwin init DIR --sets`."
            )
        names = online.split(",") if isinstance(online, str) else online
        if not isinstance(names, Iterable):
            raise InputError(f"online is {online!r}. Give the sets' names, as a list or a text.")
        if not (names := [name for each in names if (name := str(each).strip())]):
            raise InputError(f"Put one or more of {', '.join(self.line_up.versions)} on line.")
        return self.line_up.other(names)

    @property
    def kind(self) -> str:
        return self.screener.model.kind

    @property
    def is_joined(self) -> bool:
        """A plant of one set is not: it answers as that set's twin."""
        return self.evidence == "joined"

    @property
    def title(self) -> str:
        """Which twin answers. A plant's version is only a sum, so `source` gives its members'."""
        if not (self.line_up and self.is_joined):
            return f"version {self.version} ({self.kind})"
        online, versions = self.line_up.online, self.line_up.versions
        off = [f"{name} (version {versions[name]})" for name in versions if name not in online]
        return f"with {', '.join(online)} on line" + f" and {', '.join(off)} off" * bool(off)

    @property
    def origin(self) -> dict[str, Any]:
        """What every answer says of the twin that gave it."""
        names = ("version", "simulated", "kind", "evidence", "evidence_text")
        origin = {name: getattr(self, name) for name in names}
        if plant := self.line_up:
            origin |= {"members": dict(plant.versions), "online": list(plant.online)}
        return origin

    @property
    def model(self) -> Model:
        return self.screener.model

    @property
    def bands(self) -> Calibration:
        return self.screener.bands

    @property
    def support(self) -> Support:
        return self.screener.support

    @property
    def layout(self) -> Layout:
        return self.screener.model.layout

    @property
    def source(self) -> str:
        return (
            f"trained on {'simulated' if self.simulated else 'measured'} data; {self.evidence_text}"
        )

    @property
    def loads(self) -> LoadReader:
        return LoadReader(self.screener.model, self.params.generator.rated_kva, self.rating)

    def history(
        self,
        frame: pd.DataFrame | None,
        start: Load | Reading | None,
        present: Present | None = None,
        source: str = "The history",
    ) -> History:
        if frame is not None and start is None:
            refuse_beside_measurements(present, self.layout)
            return measured_history(frame, self.screener.model, source)
        if frame is None and start is not None:
            read = start if isinstance(start, Reading) else self.loads.start(start)
            return steady_history(read.load, read.unmodelled_kvar, present, self.layout)
        loads = ", ".join(self.layout.command_names)
        raise InputError(
            f"Give either a history or start=({loads}), the steady load before the plan."
        )

    def target(
        self, history: History, to: Load | None, add: Load | None, dash: str = ""
    ) -> Reading:
        """`dash` turns the arguments' names into flags, in messages."""
        if to is not None and add is None:
            return self.loads.target(to, history, f"{dash}to")
        if add is not None and to is None:
            return self.loads.change(add, history, f"{dash}add")
        raise InputError(
            f"Give either {dash}to, the load to reach, or {dash}add, a change of load."
        )

    def limits(self, given: Any) -> Limits:
        """Given limits replace the configured ones whole."""
        if given is not None:
            return resolve_limits(given, self.layout)
        if isinstance(self.configured, str):
            raise InputError(self.configured)
        return self.configured

    def horizon(
        self,
        horizon_s: float | None,
        end_s: float = 0,
        limits: Limits | None = None,
        longest_s: float | None = None,
    ) -> int:
        """By default, long enough after the last change to show each required recovery."""
        recovery_s = 1.2 * max(
            (limit.recovery_s or 0 for limit in (limits or {}).values()), default=0
        )
        if horizon_s is None or horizon_s is USUAL_HORIZON_S:
            horizon_s = end_s + max(*self.params.evaluation.horizons_s, recovery_s)
        return horizon_samples(horizon_s, self.layout, longest_s)

    def forecast(self, history: History, plan: Plan, horizon_s: float | None) -> Forecast:
        return self.screener.forecast(history, plan, self.horizon(horizon_s, plan.end_s))

    def screen(
        self,
        history: History,
        plan: Plan,
        horizon_s: float | None,
        given: Any,
    ) -> Screening:
        limits = self.limits(given)
        self.screener.reach(plan, 0)  # a plan that is too long is named before its horizon
        horizon = self.horizon(horizon_s, plan.end_s, limits, 2 * LONGEST_PLAN_S)
        return self.screener.screen(history, plan, horizon, limits)

    def screen_many(
        self, history: History, candidates: Any, horizon_s: float | None, given: Any
    ) -> pd.DataFrame:
        frame, limits = candidate_frame(candidates, self.layout), self.limits(given)
        targets, asked_q = candidate_loads(frame, self.layout, MAX_CANDIDATES)
        refused = steps_change_q(asked_q, history, self.layout)
        horizon = self.horizon(horizon_s, limits=limits)
        sweep = screen_steps(self.screener, history, targets, horizon, limits, refused=refused)
        return sweep.to_frame().set_axis(frame.index)

    def headroom(
        self, history: History, horizon_s: float | None, given: Any, power_factor: float | None
    ) -> Headroom:
        limits, kvar_per_kw = self.limits(given), None
        if power_factor is not None:
            kvar_per_kw = float(reactive_kvar(1.0, checked_power_factor(power_factor)))
        if kvar_per_kw and self.layout.command_names != ["p_kw", "q_kvar"]:
            raise InputError(
                f"A load at power factor {power_factor:g} changes Q, and the model was trained "
                "without Q. Leave the power factor out."
            )
        horizon = self.horizon(horizon_s, limits=limits)
        return find_headroom(self.screener, history, horizon, limits, kvar_per_kw)

    def stage(
        self,
        history: History,
        to: Load | Reading,
        horizon_s: float | None,
        given: Any,
        blocks: Sequence[float] | float | None = (),
        least_wait_s: float = 0.0,
    ) -> Staging:
        limits = self.limits(given)
        target = to if isinstance(to, Reading) else self.loads.target(to, history)
        if plan_changes_q(target.unmodelled_kvar, history, self.layout):
            raise InputError(f"{Q_CHANGES} Keep Q as it is.")
        blocks = [] if blocks is None else np.ravel(blocks).tolist()
        if len(blocks) > _MOST_BLOCKS or not all(_is_between(b, 1e-6, 1e9) for b in blocks):
            raise InputError(f"Give up to {_MOST_BLOCKS} blocks, each a number above 0.")
        tail, wait_s = self.horizon(horizon_s, 0, limits), _checked_wait_s(least_wait_s)
        return find_staging(self.screener, history, target.load, tail, limits, blocks, wait_s)

    def sequence(
        self,
        history: History,
        listed: LoadList,
        horizon_s: float | None,
        given: Any,
        least_wait_s: float = 0.0,
    ) -> Sequencing:
        if not self.layout.is_generator_set:
            raise InputError("A load list is in kW, and this twin's commands are not P and Q.")
        for load in listed.loads if self.layout.command_names == ["p_kw"] else ():
            if load.running[1] or load.starting[1]:
                raise InputError(
                    f"{load.name} draws Q, and the twin was trained without Q. Refresh it on a "
                    "log that has Q, or list only loads at a power factor of 1."
                )
        limits, wait_s = self.limits(given), _checked_wait_s(least_wait_s)
        trials = Trials(self.screener, history, self.horizon(horizon_s, 0, limits), limits, wait_s)
        return replace(find_sequence(trials, listed.loads), assumptions=listed.assumptions)


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high


def _checked_wait_s(wait_s: float) -> float:
    if not _is_between(wait_s, 0, _LONGEST_WAIT_S):
        raise InputError(f"The least wait is {wait_s!r}. Give 0 to {_LONGEST_WAIT_S} seconds.")
    return float(wait_s)


def load_advisor(folder: Path) -> Advisor:
    """The champion with the workspace's present limits, or a version with its own."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give a workspace or a version's folder.")
    is_version = (folder / MANIFEST_FILE).exists()
    registry = Registry(Workspace(folder))
    if not (is_version or registry.workspace.params_file.exists() or registry.champion_number()):
        raise InputError(
            f"{folder.resolve()} is not a workspace: it has no params.yaml. Name one, as in "
            "`gentwin -C DIR`, or make one with `gentwin init DIR` or `gentwin demo`."
        )
    version = Version(folder) if is_version else registry.champion()
    model, params = model_of(version), load_params(version.verified("params.yaml"))
    rating = _read_rating(folder / "params.yaml", params.generator)
    # A rating that cannot be read may be lower than the one that would stand in for it.
    stated, fault = (None, rating) if isinstance(rating, str) else (rating, None)
    return Advisor(
        version=version.number,
        simulated=version.manifest["simulated"],
        screener=Screener(model, bands_of(version), stated, fault),
        params=params,
        configured=read_limits(folder / "params.yaml", model.layout),
        evidence=version.evidence,
        evidence_text=version.evidence_text,
        rating=rating,
    )


def _read_rating(path: Path, promoted: GeneratorParams) -> Rating | str | None:
    """The twin does not depend on `rated_kw`, so it applies at once, as limits do."""
    try:
        content = read_yaml(path)
    except InputError:  # `read_limits` says so
        content = None
    section = content.get("generator") if isinstance(content, dict) else None
    try:
        where = f"{path}, generator,"
        generator = validated(GeneratorParams, section, where) if section else promoted
    except InputError as error:
        return str(error)
    return Rating.of(generator) if generator.rated_kw else None


def read_limits(path: Path, layout: Layout) -> Limits | str:
    """A mistake here must stop screening, and nothing else."""
    try:
        content = read_yaml(path)
        if not isinstance(content, dict):
            raise InputError(f"{path} holds no sections. Restore it.")
        if stray := [key for key in content if key not in Params.model_fields]:
            raise InputError(
                f"{path}: {stray[0]} is not a section. Correct it; it may be `limits`."
            )
        return configured_limits(content.get("limits"), layout, f"{path}, limits")
    except InputError as error:
        return str(error)
