"""The split as it is stored: for each part, which samples of which processed files."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

from gentwin.common.files import read_document, write_document
from gentwin.common.records import Layout, Record
from gentwin.learning.modelling.spans import Span, cut_records, join_records, subtract
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from gentwin.workspace.folders import Workspace


@dataclass(frozen=True)
class Segment:
    log_id: str
    name: str
    file: str  # in data/processed; its name holds the hashes of log, parameters and code
    start_s: float
    stop_s: float
    events: int

    def span(self, rate_hz: float) -> Span:
        return Span(self.log_id, round(self.start_s * rate_hz), round(self.stop_s * rate_hz))


def write_part(workspace: Workspace, part: str, segments: Sequence[Segment]) -> None:
    write_document(workspace.split_file(part), {"segments": list(map(asdict, segments))})


def read_part(workspace: Workspace, part: str) -> list[Segment]:
    return [Segment(**entry) for entry in read_document(workspace.split_file(part))["segments"]]


def load_segments(
    workspace: Workspace, segments: Sequence[Segment], layout: Layout, *, phases: bool = True
) -> list[Record]:
    pieces = []
    for file, group in groupby(segments, key=lambda segment: segment.file):
        records = read_records(workspace.processed / file, layout, phases=phases)
        for segment in group:
            pieces += cut_records(records, segment.span(layout.rate_hz), layout.rate_hz)
    return pieces


def used_spans(
    used: Mapping[str, Sequence[Mapping[str, Any]]], rate_hz: float
) -> dict[str, list[Span]]:
    """A manifest's record of its data, by part."""
    return {part: [Segment(**entry).span(rate_hz) for entry in used[part]] for part in used}


def unseen_by(
    used: Mapping[str, Sequence[Mapping[str, Any]]], segments: Sequence[Segment], rate_hz: float
) -> list[Segment]:
    """What is left of `segments` without the data that chose a version's model or its bands."""
    fitted = [
        s for part, spans in used_spans(used, rate_hz).items() if part != "test" for s in spans
    ]
    return [
        replace(segment, start_s=span.start / rate_hz, stop_s=span.stop / rate_hz)
        for segment in segments
        for span in subtract([segment.span(rate_hz)], fitted)
    ]


def is_simulated(workspace: Workspace, params: Params) -> bool:
    """Whether figures on this split are to be labelled as simulated."""
    return params.about.is_simulated(read_document(workspace.split_file("summary"))["simulated"])


def read_evidence(workspace: Workspace) -> str:
    return str(read_document(workspace.split_file("summary"))["evidence"])


def load_fitted(workspace: Workspace, layout: Layout) -> list[Record]:
    """Training and tuning together, which is what cross-fitting works on."""
    segments = [*read_part(workspace, "train"), *read_part(workspace, "tune")]
    return join_records(load_segments(workspace, segments, layout), layout.rate_hz)


def load_part(
    workspace: Workspace, part: str, layout: Layout, *, phases: bool = True
) -> list[Record]:
    return load_segments(workspace, read_part(workspace, part), layout, phases=phases)
