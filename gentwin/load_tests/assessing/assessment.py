"""From a load test's log to its assessment."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.advice.advisor import load_advisor
from gentwin.common.errors import GentwinError, InputError
from gentwin.common.files import file_sha256
from gentwin.common.records import Layout
from gentwin.load_tests.assessing.classes import asked_steps, earned_class
from gentwin.load_tests.assessing.comparison import Comparison, compared
from gentwin.load_tests.assessing.line_volts import (
    LINE_PER_PHASE,
    scaled_layout,
    scaled_limits,
    scaled_outputs,
    scaled_traces,
)
from gentwin.load_tests.assessing.load_steps import LoadStep, find_steps
from gentwin.load_tests.assessing.opening import OWN_MACHINE, OpenTest, open_test
from gentwin.load_tests.assessing.results import Findings
from gentwin.load_tests.assessing.traces import Traces, read_traces
from gentwin.load_tests.assessing.whole_test import WholeTest
from gentwin.load_tests.assessing.windows import running_outside, step_windows
from gentwin.measurements.logs.companions import log_files
from gentwin.params import Params
from gentwin.params.details import Details, read_details
from gentwin.params.limits import Limit, Limits, configured_limits, preset_title, resolve_limits
from gentwin.params.ratings import Rating, parse_rating
from gentwin.params.reading import validated
from gentwin.workspace.folders import Workspace
from gentwin.workspace.written_params import written_params

_USUAL_LIMITS = "G2"
_MOST_STEPS = 2000


@dataclass(frozen=True, eq=False)
class Assessment(Findings):
    """Made by `gentwin.assess`. Its figures are to neutral, however the report shows them."""

    details: Details = field(default_factory=Details)
    comparison: Comparison | None = None
    _in_line_volts: Findings | None = field(default=None, repr=False)

    @property
    def shown(self) -> Findings:
        """With the voltage as the user knows it."""
        return self._in_line_volts or self

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "details": self.details.model_dump(mode="json", exclude_defaults=True),
            "comparison": self.comparison and self.comparison.to_dict(),
        }

    def to_html(self) -> str:
        # Matplotlib is slow to import.
        from gentwin.load_tests.assessing.page import assessment_page
        from gentwin.reports.html import to_html

        return to_html(assessment_page(self.shown, self.details, self.comparison))


def steps_csv(found: Assessment) -> str:
    source = "simulated data" if found.simulated else "measured data"
    return found.to_frame().assign(source=source).to_csv(index=False, lineterminator="\n")


def assess(
    log: str | PathLike[str],
    limits: Any = None,
    *,
    nominal_voltage_v: float | None = None,
    nominal_frequency_hz: float | None = None,
    rating: str | None = None,
    workspace: str | PathLike[str] | None = None,
    name: str | None = None,
    details: Details | Mapping[str, Any] | str | PathLike[str] | None = None,
    compare: str | PathLike[str] | None = None,
    compare_name: str | None = None,
) -> Assessment:
    """Measure and judge each load step of a log. It needs no twin.

    `rating` is like "400kW" or "500kVA". If `workspace` is of the same generator, it supplies the
    mapping, nominal values, rating and limits that are not given, and its twin is drawn in.
    `details` of the site and the set are a YAML file or a mapping. `compare` is the log of an
    earlier test. `name` and `compare_name` stand for the paths in messages.
    """
    if isinstance(details, str | PathLike):
        details = read_details(Path(details))
    details = validated(Details, details or {}, "details")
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
        limits_name = limits_title(site.limits, "the site's limits")
    else:
        limits = _USUAL_LIMITS if limits is None else limits
        resolved, limits_name = resolve_limits(limits, layout), limits_title(limits)
    if len(layout.outputs) < 2:
        limits_name += f", for {layout.outputs[0].title.lower()} alone"

    # It is judged once, in the volts that are shown, so that its sentences are in them too.
    scale = LINE_PER_PHASE if test.line_to_line else 1.0
    terms = _Terms(test, site, scale, scaled_limits(resolved, scale), limits_name)
    shown = _findings(test, Path(log), name, terms)
    if root and test.own:
        with suppress(GentwinError):
            shown = replace(shown, champion=load_advisor(root))
    comparison = None
    if compare is not None:
        compare_name = compare_name or str(compare)
        earlier = open_test(Path(compare), compare_name, site, nominals, stated)
        _refuse_another_set(earlier.params.layout, layout, compare_name, name)
        comparison = compared(shown, _findings(earlier, Path(compare), compare_name, terms, shown))
    steps = [
        replace(
            step,
            outputs=scaled_outputs(step.outputs, 1 / scale),
            traces=scaled_traces(step.traces, layout, 1 / scale),
        )
        for step in shown.steps
    ]
    traces = shown.traces and scaled_traces(shown.traces, layout, 1 / scale)
    to_neutral = replace(shown, steps=steps, limits=resolved, layout=layout, traces=traces)
    return Assessment(
        **vars(to_neutral), details=details, comparison=comparison, _in_line_volts=shown
    )


@dataclass(frozen=True)
class _Terms:
    """What the present test is judged by, and so an earlier one too."""

    present: OpenTest
    site: Params | None
    volts_scale: float
    limits: Limits
    limits_name: str


def _findings(
    test: OpenTest, path: Path, name: str, terms: _Terms, present: Findings | None = None
) -> Findings:
    """An earlier test takes its rating and its nominal values from the `present` one."""
    layout, traces = test.params.layout, read_traces(test.log, test.params)
    found = find_steps(traces, layout, test.log.measured_commands)
    if len(found) > _MOST_STEPS:
        raise InputError(f"{name} has over {_MOST_STEPS:,} load steps. Cut out the test itself.")
    notes = [*test.notes, *traces.notes]
    rated_kw, rating_known = _rated_kw(test.rating, test, found, notes)
    traces = scaled_traces(traces, layout, terms.volts_scale)
    layout = scaled_layout(layout, terms.volts_scale)
    if present:
        rated_kw, rating_known = present.rated_kw, present.rating_known
        channels = {channel.name: channel for channel in present.layout.outputs}
        layout = replace(layout, outputs=tuple(channels.get(c.name, c) for c in layout.outputs))
    windows = list(step_windows(found, traces, layout, rated_kw, notes))
    if not windows:
        raise InputError(
            f"{name} holds no load step on a running set: P stays between "
            f"{traces.load[:, 0].min():.4g} and {traces.load[:, 0].max():.4g} kW over "
            f"{np.ptp(traces.time_s):.4g} s, with no lasting change. Give a log of the test itself."
        )
    outside = list(running_outside(windows, traces, layout, rated_kw))
    # A guessed frequency is that of a mains, but a guessed voltage may be only the log's own.
    unrated = [output for output in terms.present.guessed if output == "voltage_v"]
    whole = WholeTest(windows, outside, layout, rated_kw, rating_known, unrated)
    limits, limits_name, site = terms.limits, terms.limits_name, terms.site
    steps, failures = whole.judged(limits)
    earned = earned_class(whole, gas="-gas" in limits_name and limits_name.startswith("preset"))
    unjudged = [output for output in unrated if limits.get(output, Limit()).settled_range]
    if terms.present.line_to_line and not test.log.outputs.line_to_line:
        notes.append("Line voltages are the logged voltages to neutral, times √3.")
    if unjudged:
        notes.append(
            "The voltage's level was not judged against rated, since its nominal value was only "
            "guessed from the log. Give --nominal-voltage."
        )
    notes += [*_method(test, traces), *test.log.notes]
    said_simulated = bool(test.own and site and site.about.data_origin == "simulated")
    return Findings(
        file=name,
        simulated=test.log.simulated or said_simulated,
        steps=steps,
        limits=limits,
        limits_name=limits_name,
        best_class=earned.best_class,
        droop_percent=whole.droop_percent,
        steady_band_percent=whole.steady_band_percent,
        rated_kw=rated_kw,
        notes=notes,
        layout=layout,
        failures=failures,
        class_statement=earned.statement,
        missing_steps=earned.missing_steps,
        levels_not_judged=unjudged,
        class_steps=asked_steps(whole),
        rating_known=rating_known,
        assumed_nominals=terms.present.guessed,
        line_to_line=terms.present.line_to_line,
        sha256=file_sha256(path) if path.is_file() else "",
        companions_sha256={f.name: file_sha256(f) for f in log_files(path) if f != path},
        traces=traces,
    )


def _refuse_another_set(earlier: Layout, layout: Layout, earlier_name: str, name: str) -> None:
    bases = {channel.name: channel.base for channel in earlier.outputs}
    if not bases.keys() & layout.output_names:
        raise InputError(
            f"{earlier_name} and {name} share neither voltage nor frequency. Give an earlier log "
            f"that has the {layout.outputs[0].title.lower()}."
        )
    for channel in layout.outputs:
        if abs(bases.get(channel.name, channel.base) / channel.base - 1) > OWN_MACHINE:
            raise InputError(
                f"{earlier_name} is of a set of {bases[channel.name]:.0f} {channel.unit}, and "
                f"{name} of {channel.base:.0f} {channel.unit}. Give a test of the same set."
            )


def limits_title(given: Any, otherwise: str = "the given limits") -> str:
    if isinstance(given, str) and given.strip()[:1].isalpha():
        return f"preset {preset_title(given)}"
    return f"the limits of {given.name}" if isinstance(given, Path) else otherwise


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
) -> tuple[float, bool]:
    """And whether it is known, rather than guessed from the test."""
    if stated:
        return stated.kw, True
    rating = Rating.written(test.params.generator) if test.own else None
    if rating:
        share = "as" if rating.stated_kw else f"0.8 of the {rating.kva:g} kVA"
        basis = f"{share} on record"
        rated_kw = rating.kw
    else:
        loads = (abs(float(load[0])) for step in steps for load in (step.before, step.after))
        rated_kw, basis = float(f"{max(loads, default=0):.3g}") or 1.0, "the test's largest load"
    where = "params.yaml or " * bool(rating)
    notes.append(f"The rating is taken as {rated_kw:g} kW, {basis}. {where}--rating changes it.")
    return rated_kw, rating is not None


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
        yield f"Voltage is {which}, at {traces.rate_hz:.4g} readings a second."
        yield "A dip between two readings would not show."
