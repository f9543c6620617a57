"""From a load test's log to its assessment."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.advice.advisor import load_advisor
from gentwin.common.errors import GentwinError, InputError
from gentwin.common.records import Layout
from gentwin.load_tests.assessing.classes import earned_class
from gentwin.load_tests.assessing.load_steps import LoadStep, find_steps
from gentwin.load_tests.assessing.opening import OpenTest, open_test
from gentwin.load_tests.assessing.results import Findings
from gentwin.load_tests.assessing.traces import Traces, read_traces
from gentwin.load_tests.assessing.whole_test import WholeTest
from gentwin.load_tests.assessing.windows import running_outside, step_windows
from gentwin.params import Params
from gentwin.params.limits import Limit, Limits, configured_limits, preset_title, resolve_limits
from gentwin.params.ratings import Rating, parse_rating
from gentwin.workspace.folders import Workspace
from gentwin.workspace.written_params import written_params

_USUAL_LIMITS = "G2"
_MOST_STEPS = 2000


class Assessment(Findings):
    """Made by `gentwin.assess`."""

    def to_html(self) -> str:
        # Matplotlib is slow to import.
        from gentwin.load_tests.assessing.page import assessment_page
        from gentwin.reports.html import to_html

        return to_html(assessment_page(self))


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
    rated_kw, rating_known = _rated_kw(test.rating, test, found, notes)
    windows = list(step_windows(found, traces, layout, rated_kw, notes))
    if not windows:
        raise InputError(
            f"{name} holds no load step on a running set: P stays between "
            f"{traces.load[:, 0].min():.4g} and {traces.load[:, 0].max():.4g} kW over "
            f"{np.ptp(traces.time_s):.4g} s, with no lasting change. Give a log of the test itself."
        )
    outside = list(running_outside(windows, traces, layout, rated_kw))
    # A guessed frequency is that of a mains, but a guessed voltage may be only the log's own.
    unrated = [output for output in test.guessed if output == "voltage_v"]
    whole = WholeTest(windows, outside, layout, rated_kw, rating_known, unrated)
    steps, failures = whole.judged(resolved)
    earned = earned_class(whole, gas="-gas" in limits_name and limits_name.startswith("preset"))
    unjudged = [output for output in unrated if resolved.get(output, Limit()).settled_range]
    if unjudged:
        notes.append(
            "The voltage's level was not judged against rated, since its nominal value was only "
            "guessed from the log. Give --nominal-voltage."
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
        earned.best_class,
        whole.droop_percent,
        whole.steady_band_percent,
        rated_kw,
        notes,
        layout,
        champion,
        failures,
        earned.statement,
        earned.missing_steps,
        unjudged,
    )


def limits_title(given: Any) -> str:
    if isinstance(given, str) and given.strip()[:1].isalpha():
        return f"preset {preset_title(given)}"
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
) -> tuple[float, bool]:
    """And whether it is known, rather than guessed from the test."""
    if stated:
        return stated.kw, True
    rating = Rating.written(test.params.generator) if test.own else None
    if rating:
        share = "as" if rating.stated_kw else f"0.8 of the {rating.kva:g} kVA"
        basis = f"{share} in params.yaml"
        rated_kw = rating.kw
    else:
        loads = (abs(float(load[0])) for step in steps for load in (step.before, step.after))
        rated_kw, basis = float(f"{max(loads, default=0):.3g}") or 1.0, "the test's largest load"
    notes.append(f"The rating is taken as {rated_kw:g} kW, {basis}. --rating changes it.")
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
        yield f"Voltage is {which}, at {traces.rate_hz:.4g} Hz. A briefer dip would not show."
