"""The study's page: what the paper adds to a run report, then that report's own sections."""

import math
from collections.abc import Iterator

from gentwin.reports.page import Block, Cell, Column, Notice, Page, Section, Table, draw
from gentwin.reports.plots.spectrum import spectrum_plot
from gentwin.reports.plots.tuning import tuning_plot
from gentwin.reports.run.facts import RunFacts
from gentwin.reports.run.run import run_sections
from gentwin.reports.study.ablation import CONSTANT, DIVERGED_RATIO, Ablation, VariantScores

DIVERGED = "diverged"
NOT_FITTED = "not fitted"
_ON_TUNING = (
    "There is no separate test. The variants are fitted on the training steps and scored on the "
    "tuning steps, which also chose their settings. So these scores are optimistic, and cannot be "
    "compared with the candidate's cross-validated ones."
)


def study_page(facts: RunFacts, ablation: Ablation) -> Page:
    chosen, failed = ablation.search.chosen, sum(not gate.passed for gate in facts.gates)
    standing = f"failed {failed} of its {len(facts.gates)}" if failed else "passed its"
    return Page(
        kind="Study",
        generator=facts.params.about.name,
        created=facts.created_text,
        source=facts.source,
        headline=f"The paper's evaluation, on this workspace's {facts.source}",
        tone="neutral",
        lead=f"The latest candidate is {facts.choice}, {facts.evidence_text}. It {standing} gates. "
        f"The first three sections are of the Hankel model, with {chosen}"
        f"{', which is not the candidate' * (facts.model.kind != 'hankel')}. "
        "The method is that of Sadeghi, Miller, Sado and "
        "Nasiri, “Data-Driven Generator Transient Prediction for Digital Twin Decision Support”; "
        "no figure here is theirs.",
        sections=[
            _tuning_section(facts, ablation),
            _spectrum_section(facts, ablation),
            ablation_section(facts, ablation),
            *run_sections(facts, rejected=bool(failed)),
        ],
    )


def _tuning_section(facts: RunFacts, ablation: Ablation) -> Section:
    chosen = ablation.search.chosen
    trials = Table(
        "tuning_loss",
        "Every trial",
        [
            *Column.each("text", "Feature set", "Training rows"),
            *(Column(name, "exact") for name in ("Window", "Rank", "Ridge")),
            Column("Loss"),
            Column("Fitted spectral radius", "exact"),
            Column("Chosen", "text"),
        ],
        [
            (
                trial.configuration.feature_set,
                trial.configuration.weighting,
                trial.configuration.window,
                trial.configuration.rank,
                trial.configuration.ridge,
                trial.loss,
                trial.fitted_radius,
                "yes" if trial.configuration == chosen else "no",
            )
            for trial in ablation.search.trials
        ],
        csv_only=True,
    )
    surface = draw(
        "tuning_loss",
        "Tuning loss",
        "Lower and darker is better, and the frame marks the choice. The loss is the weighted "
        "mean of four RMSE measures on the tuning data, each over a constant forecast's. "
        "tables/tuning_loss.csv holds every trial.",
        lambda: tuning_plot(ablation.search.trials, chosen, facts.source),
    )
    return Section("tuning", "Tuning loss", [surface, trials])


def _spectrum_section(facts: RunFacts, ablation: Ablation) -> Section:
    spectra, chosen = ablation.spectra, ablation.search.chosen
    ranks = Table(
        "hankel_ranks",
        "Ranks",
        [
            Column("Matrix", "text"),
            *Column.each("count", "Columns", "Rank for 90 %", "Rank for 99 %"),
            *Column.each(
                "number", "Effective rank", "Stable rank", f"Tail energy at rank {chosen.rank}"
            ),
        ],
        [
            (
                name,
                len(found.energies),
                found.rank_for(0.9),
                found.rank_for(0.99),
                found.effective_rank,
                found.stable_rank,
                float(found.tail[chosen.rank - 1]),
            )
            for name, found in spectra.items()
        ],
        "With p = σ² / Σσ², cumulative energy is the sum of p up to a rank and tail energy is the "
        "rest. Effective rank is exp(−Σ p ln p). Stable rank is Σσ² / σ₁².",
    )
    values = Table(
        "hankel_spectrum",
        "Every singular value",
        [
            Column("Matrix", "text"),
            Column("Rank", "count"),
            *Column.each("number", "Singular value", "Cumulative energy", "Tail energy"),
        ],
        [
            (name, rank, math.sqrt(energy), float(cumulative), float(tail))
            for name, found in spectra.items()
            for rank, (energy, cumulative, tail) in enumerate(
                zip(found.energies, found.cumulative, found.tail, strict=True), start=1
            )
        ],
        csv_only=True,
    )
    tails = {name: found.tail for name, found in spectra.items()}
    blocks: list[Block] = [
        f"A row of the Hankel matrix holds {chosen.window} samples of each standardised output "
        "from the training data. The unweighted matrix describes the signals. The weighted one "
        "has each row scaled by the root of its event weight, as in the paper's basis.",
        draw(
            "hankel_spectrum",
            "Hankel spectrum",
            "tables/hankel_spectrum.csv holds every singular value.",
            lambda: spectrum_plot(tails, chosen.rank, chosen.window, facts.source),
        ),
        ranks,
        values,
    ]
    return Section("spectrum", "Hankel spectrum", blocks)


def ablation_section(facts: RunFacts, ablation: Ablation) -> Section:
    outputs, constant = facts.layout.outputs, ablation.constant
    horizon_s, shortest_s = constant.per_event.horizon_s, constant.shortest.horizon_s
    measures = ["global RMSE", f"{horizon_s:g} s RMSE", f"{horizon_s:g} s nadir error"]
    measures += [f"{shortest_s:g} s RMSE"] * (shortest_s != horizon_s)
    columns = [Column(f"{c.title} {measure} ({c.unit})") for measure in measures for c in outputs]
    named = {variant.name: scores for variant, scores in ablation.variants.items()}
    table = Table(
        "ablation",
        f"Variants {'on the tuning steps' if facts.cross_validated else facts.scored_on}",
        [Column("Variant", "text"), *columns],
        [
            (name, *(list(_cells(scores)) if scores else [NOT_FITTED] * len(columns)))
            for name, scores in (named | {CONSTANT: constant}).items()
        ],
        "Global RMSE is of the open-loop rollout. The other columns restart the forecast before "
        f"each event: {constant.per_event.events} events at {horizon_s:g} s. The constant "
        "forecast stays at the training mean, moved by the level measured before each step.",
    )
    definitions = Table(
        "ablation_variants",
        "What each variant is",
        [
            *Column.each("text", "Variant", "Feature set", "Event weights", "Stability projection"),
            Column("Fitted spectral radius", "exact"),
        ],
        [
            (
                variant.name,
                variant.feature_set,
                "yes" if variant.weighted else "no",
                _projection(variant.projected, scores),
                scores.fitted_radius if scores else NOT_FITTED,
            )
            for variant, scores in ablation.variants.items()
        ],
        "The levels are the commands alone. Event weights enter both the basis and the "
        "regression. The projection acts only where the fitted radius is 1 or more.",
    )
    blocks: list[Block] = [
        "Each variant is retrained at the chosen window, rank and ridge. Those were tuned for "
        "the chosen model, so another variant might do better with its own.",
        table,
        *([Notice(_ON_TUNING)] if facts.cross_validated else []),
        *map(Notice, _troubles(ablation)),
        definitions,
    ]
    return Section("ablation", "Ablation", blocks)


def _cells(scores: VariantScores) -> Iterator[Cell]:
    yield from (DIVERGED if scores.diverged else value for value in scores.rmse.values())
    measures = [scores.per_event.rmse, scores.per_event.nadir_error]
    if scores.shortest.horizon_s != scores.per_event.horizon_s:
        measures.append(scores.shortest.rmse)
    for measure in measures:
        for value in measure.values():
            yield DIVERGED if scores.diverged and not math.isfinite(value) else value


def _projection(projected: bool, scores: VariantScores | None) -> str:
    if not projected:
        return "off"
    return "applied" if scores and scores.fitted_radius >= 1 else "not needed"


def _troubles(ablation: Ablation) -> Iterator[str]:
    for variant, scores in ablation.variants.items():
        if scores is None:
            yield f"{variant.name}: the chosen ridge is too small to fit these features."
        elif not variant.projected and scores.fitted_radius >= 1:
            fate = (
                f"diverged, to over {DIVERGED_RATIO} times a constant forecast's RMSE"
                if scores.diverged
                else "would diverge over a longer record"
            )
            yield (
                f"{variant.name}: the model is unstable (spectral radius "
                f"{scores.fitted_radius:.6f}), and its rollout {fate}."
            )
