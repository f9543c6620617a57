"""A loaded version, and the defaults that Python, the command line and the API share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.forecasting.forecasts import Forecast, horizon_samples
from gentwin.forecasting.history import History, Load, measured_history, steady_history
from gentwin.forecasting.plans import Plan, reactive_kvar
from gentwin.params import Params, load_params
from gentwin.params.limits import Limits, configured_limits, resolve_limits
from gentwin.params.yaml_file import read_yaml
from gentwin.records import Layout
from gentwin.screening.headroom import Headroom, find_headroom
from gentwin.screening.results import Screening
from gentwin.screening.screen import LONGEST_PLAN_S, Screener
from gentwin.screening.staging import Staging, find_staging
from gentwin.store.registry import MANIFEST_FILE, Registry, Version
from gentwin.store.version_files import bands_of, model_of
from gentwin.store.workspace import Workspace


class _Usual(float):
    """A default that can be told from the same number given on purpose."""


# 5 s, or as long as it takes to show a required recovery, so that Python answers as the rest do.
USUAL_HORIZON_S = _Usual(5.0)


@dataclass(frozen=True, eq=False)
class Advisor:
    version: int
    simulated: bool
    screener: Screener
    params: Params  # as they were when the version was promoted
    configured: Limits | str  # the limits, or what is wrong with them
    evidence: str = "separate_run"
    evidence_text: str = "tested on a separate run"

    @property
    def kind(self) -> str:
        return self.screener.model.kind

    @property
    def origin(self) -> dict[str, Any]:
        """What every answer says of the twin that gave it."""
        names = ("version", "simulated", "kind", "evidence", "evidence_text")
        return {name: getattr(self, name) for name in names}

    @property
    def layout(self) -> Layout:
        return self.screener.model.layout

    @property
    def source(self) -> str:
        return (
            f"trained on {'simulated' if self.simulated else 'measured'} data; {self.evidence_text}"
        )

    def history(self, frame: pd.DataFrame | None, start: Load | None) -> History:
        if frame is not None and start is None:
            return measured_history(frame, self.screener.model)
        if frame is None and start is not None:
            return steady_history(start, self.screener.model)
        loads = ", ".join(self.layout.command_names)
        raise InputError(
            f"Give either a history or start=({loads}), the steady load before the plan."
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
        if horizon_s is None:
            horizon_s = end_s + max(*self.params.evaluation.horizons_s, recovery_s)
        elif horizon_s is USUAL_HORIZON_S and recovery_s:
            horizon_s = max(horizon_s, end_s + recovery_s)
        return horizon_samples(horizon_s, self.layout, longest_s)

    def forecast(self, history: History, plan: Plan, horizon_s: float | None) -> Forecast:
        return self.screener.forecast(history, plan, self.horizon(horizon_s, plan.end_s))

    def screen(
        self, history: History, plan: Plan, horizon_s: float | None, given: Any
    ) -> Screening:
        limits = self.limits(given)
        self.screener.reach(plan, 0)  # a plan that is too long is named before its horizon
        horizon = self.horizon(horizon_s, plan.end_s, limits, 2 * LONGEST_PLAN_S)
        return self.screener.screen(history, plan, horizon, limits)

    def headroom(
        self, history: History, horizon_s: float | None, given: Any, power_factor: float | None
    ) -> Headroom:
        limits, kvar_per_kw = self.limits(given), 0.0
        if power_factor is not None:
            if not 0 < abs(power_factor) <= 1 or self.layout.command_names != ["p_kw", "q_kvar"]:
                raise InputError(
                    f"The power factor is {power_factor}. Give one above 0 and up to 1, negative "
                    "if it is leading, and only to a model of both P and Q."
                )
            kvar_per_kw = float(reactive_kvar(np.ones(1), np.array([power_factor]))[0])
        horizon = self.horizon(horizon_s, limits=limits)
        return find_headroom(self.screener, history, horizon, limits, kvar_per_kw)

    def stage(self, history: History, to: Load, horizon_s: float | None, given: Any) -> Staging:
        limits, target = self.limits(given), self.step_to(to, history)
        return find_staging(
            self.screener, history, target, self.horizon(horizon_s, 0, limits), limits
        )

    def step_to(self, to: Load, history: History) -> Floats:
        target = steady_history(to, self.screener.model, "The target load")
        kvar = {target.unmodelled_kvar, history.unmodelled_kvar} - {None}
        if len(kvar) > 1:
            raise InputError(
                "The model was trained without Q, so only P may change. Keep Q as it is."
            )
        return np.asarray(target.commands[0])


def load_advisor(folder: Path) -> Advisor:
    """The champion with the workspace's present limits, or a version with its own."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give a workspace or a version's folder.")
    is_version = (folder / MANIFEST_FILE).exists()
    version = Version(folder) if is_version else Registry(Workspace(folder)).champion()
    model = model_of(version)
    return Advisor(
        version=version.number,
        simulated=version.manifest["simulated"],
        screener=Screener(model, bands_of(version)),
        params=load_params(version.verified("params.yaml")),
        configured=read_limits(folder / "params.yaml", model.layout),
        evidence=version.evidence,
        evidence_text=version.evidence_text,
    )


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
