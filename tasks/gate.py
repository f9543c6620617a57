"""Compare the held-out scores with the gates. A failed gate is a result, not an error."""

from dataclasses import asdict

from gentwin.evaluation.gates import apply_gates
from gentwin.params import Params
from gentwin.store.evaluation_file import read_evaluation
from gentwin.store.files import write_document
from gentwin.store.workspace import Workspace


def run(workspace: Workspace, params: Params) -> None:
    evaluation = read_evaluation(workspace.candidate)
    gates = apply_gates(
        evaluation.regions["test"],
        evaluation.transients.worst_coverage,
        evaluation.comparisons,
        evaluation.champion,
        params.gates,
    )
    write_document(
        workspace.candidate / "gates.json",
        {"passed": all(gate.passed for gate in gates), "gates": list(map(asdict, gates))},
    )
    print(f"{sum(gate.passed for gate in gates)} of {len(gates)} gates passed")
