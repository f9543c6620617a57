"""From a load test's log to its assessment."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.advisor import load_advisor
from gentwin.arrays import Floats
from gentwin.assessing.load_steps import LoadStep, find_steps
from gentwin.assessing.opening import OpenTest, open_test
from gentwin.assessing.responses import measure
from gentwin.assessing.results import AssessedStep, Assessment
from gentwin.assessing.traces import Traces, read_traces
from gentwin.errors import GentwinError, InputError
from gentwin.load_tests.ratings import Rating, parse_rating
from gentwin.params import Params
from gentwin.params.limits import Limit, Limits, configured_limits, resolve_limits
from gentwin.params.written import written_params
from gentwin.records import Layout
from gentwin.signals.outages import DOWN_SHARES, outage_samples
from gentwin.store.workspace import Workspace

_USUAL_LIMITS = "G2"
# Second-hand: the most droop, and the widest steady band of frequency, in per cent.
_CLASSES = {"G3": (3.0, 0.5), "G2": (5.0, 1.5), "G1": (8.0, 2.5)}
_LEAD_S = 2.0
_STRADDLE_S = 0.06
_MOST_STEPS = 2000
_IDLE_SHARE = 0.05  # of the rating
_COOLING_S = 3.0


@dataclass(frozen=True, eq=False)
class _Window:
    step: LoadStep
    traces: Traces
    first: int  # the first row of the hold


def assess(
    log: str | PathLike[str],
    limits: Any = None,
    *,
    nominal_voltage_v: float | None = None,
    nominal_frequency_hz: float | None = None,
    rating: str | None = None,
    workspace: str | PathLike[str] | None = None,
    name: str | None = None,
) -> Assessment:
    """Measure and judge each load step of a log. It needs no twin.

    `rating` is like "400kW" or "500kVA". If `workspace` is of the same generator, it supplies the
    mapping, nominal values, rating and limits that are not given, and its champion is drawn in.
    `name` stands for the path in messages.
    """
    name, root = name or str(log), None if workspace is None else Path(workspace)
    params_file = root and Workspace(root).params_file
    site = written_params(params_file) if params_file and params_file.exists() else None
    nominals = {"voltage_v": nominal_voltage_v, "frequency_hz": nominal_frequency_hz}
    known = Rating.written(site.generator) if site else None
    stated = None if rating is None else parse_rating(rating, known)
    test = open_test(Path(log), name, site, nominals, stated)
    layout = test.params.layout
    if limits is None and test.own and site and "limits" in site.model_fields_set:
        resolved = _for_this_log(site.limits, site, layout, str(params_file))
        limits_name = "the limits of params.yaml"
    else:
        limits = _USUAL_LIMITS if limits is None else limits
        resolved, limits_name = resolve_limits(limits, layout), limits_title(limits)

    if len(layout.outputs) < 2:
        limits_name += f", for {layout.outputs[0].title.lower()} alone"

    traces = read_traces(test.log, test.params)
    found = find_steps(traces, layout, test.log.measured_commands)
    if len(found) > _MOST_STEPS:
        raise InputError(f"{name} has over {_MOST_STEPS:,} load steps. Cut out the test itself.")
    notes = [*test.notes, *traces.notes]
    rated_kw = _rated_kw(test.rating, test, found, notes)
    windows = list(_windows(found, traces, layout, rated_kw, notes))
    if not windows:
        raise InputError(
            f"{name} holds no load step on a running set: P stays between "
            f"{traces.load[:, 0].min():.4g} and {traces.load[:, 0].max():.4g} kW over "
            f"{np.ptp(traces.time_s):.4g} s, with no lasting change. Give a log of the test itself."
        )
    steps = _judged(windows, layout, resolved, rated_kw)
    droop, steady = _droop(steps, layout, rated_kw), _steady_bands(steps, layout)
    best = _best_class(
        windows, layout, droop.get("frequency_hz"), steady.get("frequency_hz"), notes
    )
    champion = None
    if root and test.own:
        with suppress(GentwinError):
            champion = load_advisor(root)
    notes += [*_method(test, traces), *test.log.notes]
    simulated = test.log.simulated or bool(
        test.own and site and site.about.data_origin == "simulated"
    )
    return Assessment(
        name,
        simulated,
        steps,
        resolved,
        limits_name,
        best,
        droop,
        steady,
        rated_kw,
        notes,
        layout,
        champion,
    )


def limits_title(given: Any) -> str:
    if isinstance(given, str) and given.strip()[:1].isalpha():
        return f"preset {given.strip().upper().replace('MARINE', 'marine')}"
    return f"the limits of {given.name}" if isinstance(given, Path) else "the given limits"


def _for_this_log(section: Any, site: Params, layout: Layout, source: str) -> Limits:
    """A site's limits may cover an output that this log lacks."""
    configured_limits(section, site.layout, source)
    if isinstance(section, dict):
        kept = {name: entry for name, entry in section.items() if name in layout.output_names}
        if not kept and section:
            raise InputError(
                f"{source} limits only {', '.join(section)}, which the log lacks. Give --limits."
            )
        section = kept
    return configured_limits(section, layout, source)


def _rated_kw(
    stated: Rating | None, test: OpenTest, steps: Sequence[LoadStep], notes: list[str]
) -> float:
    if stated:
        return stated.kw
    if test.own and (rating := Rating.written(test.params.generator)):
        share = "as" if rating.stated_kw else f"0.8 of the {rating.kva:g} kVA"
        basis = f"{share} in params.yaml"
        rated_kw = rating.kw
    else:
        loads = (abs(float(load[0])) for step in steps for load in (step.before, step.after))
        rated_kw, basis = float(f"{max(loads, default=0):.3g}") or 1.0, "the test's largest load"
    notes.append(f"The rating is taken as {rated_kw:g} kW, {basis}. --rating changes it.")
    return rated_kw


def _windows(
    steps: Sequence[LoadStep], traces: Traces, layout: Layout, rated_kw: float, notes: list[str]
) -> Iterator[_Window]:
    """A hold begins a little early, since a reading or an averaged row straddles the step."""
    time_s, rate_hz = traces.time_s, traces.rate_hz
    early_s = max(_STRADDLE_S, 1.01 / rate_hz)
    edges = np.searchsorted(time_s, [step.time_s - early_s for step in steps]).clip(1)
    floors = [DOWN_SHARES[channel.name] * channel.base for channel in layout.outputs]
    lead_rows = max(round(_LEAD_S * rate_hz), 2)
    for step, first, stop in zip(steps, edges, [*edges[1:], len(time_s)], strict=False):
        start, stop = max(first - lead_rows, 0), min(max(stop, first + 1), len(time_s))
        if first >= stop or (np.median(traces.mean[start:first], axis=0) < floors).any():
            notes.append(f"The change at {step.time_s:.1f} s is left out: the set was not running.")
            continue
        if abs(step.after[0]) < _IDLE_SHARE * rated_kw:
            paced = replace(layout, rate_hz=rate_hz)
            shown = traces.mean[first:stop] * traces.known[first:stop]  # a stopped set may be blank
            down = outage_samples(shown, paced, round(_COOLING_S * rate_hz))
            if down.any() and down.argmax() > _COOLING_S * rate_hz:
                stop = first + int(down.argmax())
                notes.append(f"The set was stopped at no load after {time_s[stop]:.1f} s.")
        yield _Window(step, traces.part(slice(start, stop)), int(first - start))


def _judged(
    windows: Sequence[_Window], layout: Layout, limits: Limits, rated_kw: float
) -> list[AssessedStep]:
    usual = resolve_limits(_USUAL_LIMITS, layout)

    def named(load: Floats) -> dict[str, float]:
        commands = dict(zip(layout.command_names, load.tolist(), strict=True))
        return commands | {"percent": 100 * commands["p_kw"] / rated_kw}

    steps = []
    for window in windows:
        step, traces, outputs = window.step, window.traces, {}
        lead, hold = traces.part(slice(window.first)), traces.part(slice(window.first, None))
        for index, channel in enumerate(layout.outputs):
            limit = _with_a_band(limits.get(channel.name, Limit()), usual[channel.name])
            outputs[channel.name] = measure(lead, hold, index, channel, limit, step)
        before, after = named(step.before), named(step.after)
        steps.append(AssessedStep(step.time_s, step.stages, before, after, outputs, traces))
    return steps


def _with_a_band(limit: Limit, usual: Limit) -> Limit:
    """Recovery is measured, though not judged, where the limits give no band."""
    if limit.recovery_band:
        return limit
    band, leaving = usual.recovery_band, usual.leaving_band
    return replace(limit, recovery_band=band, about_settled=True, leaving_band=leaving)


def _droop(
    steps: Sequence[AssessedStep], layout: Layout, rated_kw: float
) -> dict[str, float | None]:
    found: dict[str, float | None] = {}
    for channel in layout.outputs:
        points = [(steps[0].before["p_kw"], steps[0].outputs[channel.name].level_before)]
        settled = ((step.after["p_kw"], step.outputs[channel.name].settled) for step in steps)
        p_kw, levels = np.transpose(points + [(p, v) for p, v in settled if v is not None])
        slope = np.polyfit(p_kw, levels, 1)[0] if np.ptp(p_kw) > _IDLE_SHARE * rated_kw else None
        found[channel.name] = (
            None if slope is None else float(-100 * slope * rated_kw / channel.base)
        )
    return found


def _steady_bands(steps: Sequence[AssessedStep], layout: Layout) -> dict[str, float | None]:
    bands = {n: [s.outputs[n].steady_band_percent for s in steps] for n in layout.output_names}
    return {n: max((b for b in each if b is not None), default=None) for n, each in bands.items()}


def _best_class(
    windows: Sequence[_Window],
    layout: Layout,
    droop: float | None,
    steady: float | None,
    notes: list[str],
) -> str | None:
    if len(layout.outputs) < 2:
        notes.append(
            f"No class is given, since the log has only {layout.outputs[0].title.lower()}."
        )
        return None
    for name, (most_droop, widest) in _CLASSES.items():
        if not all(
            step.passed for step in _judged(windows, layout, resolve_limits(name, layout), 1)
        ):
            continue
        if round(droop or 0, 1) <= most_droop and round(steady or 0, 1) <= widest:
            return name
        notes.append(
            f"The steps meet {name}, but that class allows only {most_droop:g} % of droop and a "
            f"steady frequency band of {widest:g} %."
        )
    return None


def _method(test: OpenTest, traces: Traces) -> Iterator[str]:
    blank_s = traces.time_s[~traces.known.all(axis=1)]
    if len(blank_s) and not test.log.waveforms:
        yield (
            f"Blank cells in {len(blank_s):,} rows, from {blank_s[0]:.1f} to {blank_s[-1]:.1f} s, "
            "hold the value before. A step among them may be missed."
        )
    if test.log.waveforms:
        yield "Voltage is the worst phase's one-cycle RMS, each half cycle."
    elif "voltage_v" in test.params.layout.output_names:
        which = "the worst phase" if test.log.phases > 1 else "as logged, and not by phase"
        yield f"Voltage is {which}, at {traces.rate_hz:.4g} Hz. A briefer dip would not show."
