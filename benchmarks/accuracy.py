"""Accuracy against the simulator's noise floor, and coverage over fresh runs."""

import numpy as np
from common import IDENTIFICATION_S, print_table, refitted, selected_model

from gentwin.learning.bands.held_out import held_out
from gentwin.learning.evaluation.coverage import measure_coverage
from gentwin.learning.evaluation.look_ahead import measure_look_ahead
from gentwin.params import Params
from support.pairs import bands_for
from support.simulated import fresh_run
from support.systems import POOLS, calibrated

SCHEDULES, NOISE_SEEDS, PAIRS = 3, 20, 20
TARGETS = (0.8, 0.9, 0.95)


def noise_floor(models):
    """No open-loop forecast beats the spread of runs that share their commands."""
    runs = [
        [fresh_run(600, 100 + schedule, 1000 * (schedule + 1) + n) for n in range(NOISE_SEEDS)]
        for schedule in range(SCHEDULES)
    ]
    skip = max(model.window for model in models.values())
    spreads = [np.var([run.outputs[skip:] for run in same], axis=0, ddof=1) for same in runs]
    floor = np.sqrt(np.mean(spreads, axis=(0, 1)))
    everything = [run for same in runs for run in same]
    rows = [["noise floor", *(f"{value:.4f}" for value in floor), "", ""]]
    for name, model in models.items():
        errors = [
            (model.rollout_record(r) - r.outputs[model.window :])[skip - model.window :]
            for r in everything
        ]
        rmse = np.sqrt(np.mean(np.square(errors), axis=(0, 1)))
        (ahead,) = measure_look_ahead(held_out(model, everything), model.layout, [0.5])
        rows.append(
            [
                name,
                *(
                    f"{r:.4f} ({100 * (r / f - 1):+.1f} %)"
                    for r, f in zip(rmse, floor, strict=True)
                ),
                *(f"{value:.4f}" for value in ahead.rmse.values()),
            ]
        )
    headers = ["Model", "Rollout (V)", "Rollout (Hz)", "First 0.5 s (V)", "First 0.5 s (Hz)"]
    print_table(f"RMSE over {len(everything)} simulated runs of 600 s", headers, rows)


def pair_reports(model, pair):
    """One model and test. Ours is cross-fitted; the paper's rule gets 300 s more to calibrate."""
    fit, run = refitted(model, 500 + pair)
    calibration, test = fresh_run(300, 200 + pair), fresh_run(600, 300 + pair)
    reports = {}
    for target in TARGETS:
        papers = POOLS | {"coverage": target, "min_events": 0, "run_levels": False}
        for rule, bands in (
            ("ours", bands_for(fit, [run], Params(bands={"coverage": target}))),
            ("paper's", calibrated(fit.model, [calibration], **papers)),
        ):
            forecasts = held_out(fit.model, [test], bands.levels)
            reports[target, rule] = measure_coverage(forecasts, bands.band, 1.0)
    return reports


def coverage(model):
    pairs, rows = [pair_reports(model, pair) for pair in range(PAIRS)], []
    for target, rule in pairs[0]:
        reports = [pair[target, rule] for pair in pairs]
        joint = 100 * np.array([report.overall.joint_coverage for report in reports])
        types = [[kind.joint_coverage for kind in r.by_event_type.values()] for r in reports]
        widths = np.mean([list(report.overall.mean_width.values()) for report in reports], 0)
        rows.append(
            [
                f"{target:.0%}",
                rule,
                f"{joint.mean():.1f} ± {joint.std(ddof=1):.1f}",
                f"{100 * np.mean(types, axis=0).min():.1f}",
                int((joint < 100 * target).sum()),
                f"{widths[0]:.2f}",
                f"{widths[1]:.3f}",
            ]
        )
    headers = ["Target", "Rule", "Joint coverage (%)", "Worst event type (%)", "Pairs under target"]
    title = f"Coverage over {PAIRS} simulated pairs: {IDENTIFICATION_S} s to fit, 600 s test"
    print_table(title, [*headers, "Width (V)", "Width (Hz)"], rows)


if __name__ == "__main__":
    models = {
        "selected": selected_model(),
        "paper's features": selected_model(feature_sets=["paper"]),
    }
    for name, model in models.items():
        print(f"{name}: {model.configuration}")
    noise_floor(models)
    coverage(models["selected"])
