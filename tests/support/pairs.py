"""Fit a twin on one simulated run and judge it on another, without the pipeline's files."""

from dataclasses import replace

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.advice.screening.logged_steps import wrong_passes
from gentwin.advice.screening.screen import Screener
from gentwin.learning.bands.held_out import cross_fitted, held_out
from gentwin.learning.bands.sizing import calibrate_bands
from gentwin.learning.evaluation.extremes import check_transients
from gentwin.learning.evaluation.gates import apply_gates
from gentwin.learning.evaluation.nesting import nested
from gentwin.learning.evaluation.scores import score
from gentwin.learning.evaluation.timing import timings
from gentwin.learning.fitting import fit_model
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from gentwin.params.limits import configured_limits
from gentwin.params.ratings import Rating
from gentwin.testbed import (
    ACCEPTANCE_S,
    MACHINES,
    Schedule,
    acceptance_schedule,
    generator_params,
    random_schedule,
    simulate_record,
    write_log,
)


def params_for(machine, kinds=("hankel",), model=(), **sections):
    generator = generator_params(MACHINES.get(machine, MACHINES["gas"]))
    return Params(generator=generator, model={"kinds": kinds, **dict(model)}, **sections)


def run_of(machine, steps, seed, hold_s=(3, 10), phases=False, **changes):
    """A random load test of exactly `steps` changes."""
    plant = replace(MACHINES[machine], **changes)
    rows = random_schedule((steps + 2) * hold_s[1], seed, plant, hold_s)
    kept = slice(steps + 1)
    schedule = Schedule(rows.time_s[kept], rows.p_kw[kept], rows.q_kvar[kept])
    record = simulate_record(schedule, rows.time_s[steps + 1], seed, plant, phases=phases)
    return replace(record, run=f"{machine} {seed}")


def load_test(machine, noise_seed, phases=False):
    plant = MACHINES[machine]
    return simulate_record(
        acceptance_schedule(plant), ACCEPTANCE_S, noise_seed, plant, phases=phases
    )


def steps_within_the_test(machine, count, seed, hold_s=12.0):
    """Steps between random loads at the test's power factor, one in five of them no load."""
    random, tested = np.random.default_rng(seed), acceptance_schedule(MACHINES[machine])
    shares = random.uniform(0.03, 1, 2 * count) * (random.random(2 * count) > 0.2)
    shares = shares[np.append(True, np.diff(shares) != 0)][: count + 1]
    loads = shares * tested.p_kw.max(), shares * tested.q_kvar.max()
    schedule = Schedule(hold_s * np.arange(count + 1), *loads)
    return simulate_record(schedule, hold_s * (count + 1), seed, MACHINES[machine])


def advisor_for(fit, runs, params):
    screener = Screener(fit.model, bands_for(fit, runs, params), Rating.of(params.generator))
    return Advisor(1, True, screener, params, configured_limits({}, params.layout, ""))


def cross_validated_gates(fit, bands, runs, params):
    folds = [cross_fitted([fold], runs) for fold in fit.folds]
    forecasts, judges = nested(folds, bands, fit.model.training_range, params.bands)
    scores = score(fit.model, forecasts, [j.band for j in judges], params.metrics.event_decay_s)
    check, unjudged = check_transients(forecasts, judges), bands.resolution.unjudged
    wrong, timed = wrong_passes(forecasts, bands), timings(runs, params.layout, fit.model.events)
    return apply_gates(scores, check, [], None, params.gates, unjudged, wrong, timed)


def logged_test(machine, noise_seed, params, folder, **logger):
    """A load test through a log file, as `refresh` reads it."""
    log, out, plant = folder / "test.csv", folder / "test.parquet", MACHINES[machine]
    schedule = acceptance_schedule(plant)
    write_log(log, ACCEPTANCE_S, noise_seed, machine=plant, schedule=schedule, rms=True, **logger)
    convert_log(log, params, out)
    (record,) = read_records(out, params.layout)
    return record


def fit_on(runs, params):
    """As the default split: the newest fifth tunes."""
    *earlier, last = runs
    cut, rate_hz = max(len(last) - sum(map(len, runs)) // 5, 0), params.layout.rate_hz
    train = [*earlier, *([last.part(0, cut, rate_hz)] if cut else [])]
    return fit_model(train, [last.part(cut, len(last), rate_hz)], params)


def bands_for(fit, runs, params):
    forecasts = cross_fitted(fit.folds, runs)
    return calibrate_bands(forecasts, params.layout, fit.model.training_range, params.bands)


def failed_gates(model, bands, test, params):
    forecasts = held_out(model, [test], bands.levels)
    scores = score(model, forecasts, bands.band, params.metrics.event_decay_s)
    gates = apply_gates(
        scores,
        check_transients(forecasts, bands),
        [],
        None,
        params.gates,
        wrong=wrong_passes(forecasts, bands),
    )
    return [gate for gate in gates if not gate.passed]


class _Narrowed:
    def __init__(self, band, samples):
        self._band, self._samples = band, samples

    def __getattr__(self, name):
        return getattr(self._band, name)

    def half_widths(self, events, samples, start=0):
        young = events.age_samples(samples)[start:, None] < self._samples
        return self._band.half_widths(events, samples, start) * np.where(young, 0.5, 1.0)


def halved(bands, samples=None):
    """The same bands at half their width in the transient, or in its first `samples`."""
    return replace(bands, band=_Narrowed(bands.band, samples or bands.settle_samples))


def figures(model, bands, test):
    """Shares that the bands hold. Steps are judged over the 3 s after each."""
    (held,) = forecasts = held_out(model, [test], bands.levels)
    rate_hz, events = model.layout.rate_hz, held.events
    widths, errors = (
        bands.band.half_widths(events, len(held), held.start),
        held.forecast - held.truth,
    )
    inside = (abs(errors) <= widths).all(axis=1)
    ages_s = events.age_samples(len(held))[held.start :] / rate_hz
    latest = events.latest(len(held))[held.start :]
    up, sizes = events.changes[latest, 0] > 0, events.magnitudes
    check = check_transients(forecasts, bands)
    return {
        "all samples": inside.mean(),
        "first 0.3 s": inside[ages_s < 0.3].mean(),
        "steps up": inside[(ages_s < 3) & up].mean(),
        "steps down": inside[(ages_s < 3) & ~up].mean(),
        "largest quarter": inside[
            (ages_s < 3) & (sizes[latest] >= np.quantile(sizes, 0.75))
        ].mean(),
        "extremes": check.open_coverage,
        "extremes, from a history": check.fresh_coverage,
        "extremes, largest quarter": check.largest_coverage,
    } | {
        f"{name} ({channel.unit})": value
        for name, values in (("RMSE", np.sqrt((errors**2).mean(0))), ("width", 2 * widths.mean(0)))
        for channel, value in zip(model.layout.outputs, values, strict=True)
    }
