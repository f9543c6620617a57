"""Score the candidate, and the earlier versions, on held-out data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gentwin.advice.screening.logged_steps import wrong_passes
from gentwin.common.files import write_text
from gentwin.common.records import Record
from gentwin.common.wording import counted, percent
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import HeldOut, cross_fitted, held_out, measure_run_levels
from gentwin.learning.evaluation.drift import error_parts, event_errors
from gentwin.learning.evaluation.extremes import check_transients
from gentwin.learning.evaluation.look_ahead import measure_look_ahead
from gentwin.learning.evaluation.nesting import nested
from gentwin.learning.evaluation.scores import Comparison, compare, score
from gentwin.learning.evaluation.timing import timings
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.spans import join_records
from gentwin.params import Params
from gentwin.reports.plots.rollout import held_out_plot
from gentwin.reports.plots.style import data_label, save_figure
from gentwin.tasks.plumbing.held_out_data import calibration_folds
from gentwin.workspace.band_file import BANDS_FILE, read_bands
from gentwin.workspace.evaluation_file import Evaluation, write_evaluation
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import read_input
from gentwin.workspace.model_file import FOLDS_FILE, MODEL_FILE, read_folds, read_model
from gentwin.workspace.parts import (
    Segment,
    is_simulated,
    load_part,
    load_segments,
    read_part,
    unseen_by,
)
from gentwin.workspace.registry import Registry
from gentwin.workspace.version_files import bands_of, model_of

# Training scores are a diagnostic, so the newest part of a long training set is enough.
_TRAIN_SAMPLES_SCORED = 720_000


def run(workspace: Workspace, params: Params) -> None:
    model = read_model(workspace.candidate / MODEL_FILE)
    bands = read_bands(workspace.candidate / BANDS_FILE)
    layout, decay_s = model.layout, params.metrics.event_decay_s
    newest = _newest(read_part(workspace, "train"), _TRAIN_SAMPLES_SCORED / layout.rate_hz)
    regions = {"train": load_segments(workspace, newest, layout)}
    regions |= {
        part: load_part(workspace, part, layout) for part in ("tune", "calibration", "test")
    }

    # A frozen model's training logs may since have left the store.
    forecasts = {name: held_out(model, regions[name], bands.levels) for name in regions}
    test, judges = forecasts["test"], [bands] * len(forecasts["test"])
    if not test:
        folds = calibration_folds(workspace, model)
        test, judges = nested(folds, bands, model.training_range, params.bands)
        forecasts = {"train": forecasts["train"]}
    scores = {
        n: score(model, f, bands.band, decay_s) for n, f in forecasts.items() if f and f is not test
    }
    parts = error_parts(event_errors(test, bands))
    notes: list[str] = []
    rivals = read_input(workspace, "rivals")
    names = {s.log_id: s.name for part in regions for s in read_part(workspace, part)}
    timed = timings([r for records in regions.values() for r in records], layout, model.events)
    evaluation = Evaluation(
        regions=scores | {"test": score(model, test, [j.band for j in judges], decay_s)},
        look_ahead=measure_look_ahead(test, layout, params.evaluation.horizons_s),
        transients=check_transients(test, judges),
        run_levels=measure_run_levels(test, bands.levels) if bands.levels else {},
        error_parts=dict(zip(layout.output_names, parts, strict=True)),
        champion=rivals["champion"],
        comparisons=list(_comparisons(workspace, model, bands, rivals["versions"], decay_s, notes)),
        notes=notes,
        unjudged=list(bands.resolution.unjudged),
        wrong_passes=wrong_passes(test, bands),
        timings=[replace(timing, log=names[timing.log]) for timing in timed],
    )
    write_evaluation(workspace.candidate, evaluation)
    _write_plots(workspace, bands.band, test, evaluation, is_simulated(workspace, params))
    for note in notes:
        print(note)


def _newest(segments: Sequence[Segment], duration_s: float) -> list[Segment]:
    kept = []
    for segment in reversed(segments):
        if duration_s > 0:
            kept.append(replace(segment, start_s=max(segment.start_s, segment.stop_s - duration_s)))
            duration_s -= segment.stop_s - segment.start_s
    return kept[::-1]


def _comparisons(
    workspace: Workspace,
    model: Model,
    bands: Calibration,
    numbers: Sequence[int],
    decay_s: float,
    notes: list[str],
) -> Iterator[Comparison]:
    """With no test, an earlier version meets the folds on the logs that are new to it."""
    layout, test = model.layout, read_part(workspace, "test")
    folds = [] if test else read_folds(workspace.candidate / FOLDS_FILE)
    if not test and (test := read_part(workspace, "calibration")):
        folds = []
    test = test or [*read_part(workspace, "train"), *read_part(workspace, "tune")]
    loaded: dict[tuple[Segment, ...], list[Record]] = {}
    for number in numbers:
        version = Registry(workspace).version(number)
        rival = model_of(version)
        if not rival.layout.reads_like(layout):
            notes.append(f"Version {number} has other channels or another rate: not compared.")
            continue
        unseen = tuple(unseen_by(version.manifest["data"], test, layout.rate_hz))
        if unseen not in loaded:
            loaded[unseen] = join_records(load_segments(workspace, unseen, layout), layout.rate_hz)
        start = max(model.warm_up_samples, rival.warm_up_samples)
        their_bands, records = bands_of(version), loaded[unseen]
        if folds:
            ours = cross_fitted(folds, records, bands.levels, start)
            notes += _true_test(number, rival, their_bands, records, decay_s)
        else:
            ours = held_out(model, records, bands.levels, start)
        theirs = [t for o in ours for t in held_out(rival, [o.record], their_bands.levels, o.start)]
        if comparison := compare(model, ours, theirs, number, decay_s):
            yield comparison
        else:
            notes.append(f"Version {number} was fitted on this test data: not compared.")


def _true_test(
    number: int, model: Model, bands: Calibration, records: Sequence[Record], decay_s: float
) -> list[str]:
    forecasts = held_out(model, records, bands.levels)
    if not any(len(held.scored_events) for held in forecasts):
        return []
    found = score(model, forecasts, bands.band, decay_s)
    overall = found.coverage.overall
    errors = (f"{found.rmse['event'][c.name]:.3g} {c.unit}" for c in model.layout.outputs)
    return [
        f"On {counted(overall.events, 'new step')} that version {number} had never seen, its band "
        f"held {percent(overall.joint_coverage)} of the readings, and its error after steps was "
        f"{' and '.join(errors)}."
    ]


def _write_plots(
    workspace: Workspace,
    band: Band,
    test: Sequence[HeldOut],
    evaluation: Evaluation,
    simulated: bool,
) -> None:
    folder = workspace.candidate / "plots"
    phases = evaluation.regions["test"].coverage.by_phase.values()
    rows = [
        f"{start_s:g},{phase.joint_coverage:.4f}\n"
        for start_s, phase in zip((0, *band.grid.phase_edges_s), phases, strict=True)
        if phase.samples
    ]
    write_text(folder / "coverage_by_phase.csv", "".join(["phase_start_s,joint_coverage\n", *rows]))
    figure = held_out_plot(max(test, key=len), band, data_label(simulated))
    save_figure(figure, folder / "held_out.png")
