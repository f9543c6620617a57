"""Score the candidate, and the earlier versions, on held-out data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gentwin.bands.band import Band
from gentwin.bands.calibrated import Calibration
from gentwin.bands.held_out import HeldOut, held_out, measure_run_levels
from gentwin.evaluation.drift import error_parts, event_errors
from gentwin.evaluation.extremes import check_transients
from gentwin.evaluation.look_ahead import measure_look_ahead
from gentwin.evaluation.scores import Comparison, compare, score
from gentwin.modelling.interface import Model
from gentwin.params import Params
from gentwin.plots.rollout import held_out_plot
from gentwin.plots.style import data_label, save_figure
from gentwin.records import Record
from gentwin.store.band_file import BANDS_FILE, read_bands
from gentwin.store.evaluation_file import Evaluation, write_evaluation
from gentwin.store.files import write_text
from gentwin.store.inputs import read_input
from gentwin.store.model_file import MODEL_FILE, read_model
from gentwin.store.parts import (
    Segment,
    is_simulated,
    load_part,
    load_segments,
    read_part,
    unseen_by,
)
from gentwin.store.registry import Registry
from gentwin.store.version_files import bands_of, model_of
from gentwin.store.workspace import Workspace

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
    test = forecasts["test"]
    parts = error_parts(event_errors(test, bands))
    notes: list[str] = []
    rivals = read_input(workspace, "rivals")
    evaluation = Evaluation(
        regions={n: score(model, f, bands.band, decay_s) for n, f in forecasts.items() if f},
        look_ahead=measure_look_ahead(test, layout, params.evaluation.horizons_s),
        transients=check_transients(test, bands),
        run_levels=measure_run_levels(test, bands.levels) if bands.levels else {},
        error_parts=dict(zip(layout.output_names, parts, strict=True)),
        champion=rivals["champion"],
        comparisons=list(_comparisons(workspace, model, bands, rivals["versions"], decay_s, notes)),
        notes=notes,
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
    layout, test = model.layout, read_part(workspace, "test")
    loaded: dict[tuple[Segment, ...], list[Record]] = {}
    for number in numbers:
        version = Registry(workspace).version(number)
        rival = model_of(version)
        if not rival.layout.reads_like(layout):
            notes.append(f"Version {number} has other channels or another rate: not compared.")
            continue
        unseen = tuple(unseen_by(version.manifest["data"], test, layout.rate_hz))
        if unseen not in loaded:
            loaded[unseen] = load_segments(workspace, unseen, layout)
        start = max(model.warm_up_samples, rival.warm_up_samples)
        ours = held_out(model, loaded[unseen], bands.levels, start)
        theirs = held_out(rival, loaded[unseen], bands_of(version).levels, start)
        if comparison := compare(model, ours, theirs, number, decay_s):
            yield comparison
        else:
            notes.append(f"Version {number} was fitted on this test data: not compared.")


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
