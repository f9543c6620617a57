"""Compare the held-out scores with the gates. A failed gate is a result, not an error."""

from gentwin.learning.evaluation.gates import apply_gates
from gentwin.params import Params
from gentwin.workspace.evaluation_file import read_evaluation, write_gates
from gentwin.workspace.folders import Workspace


def run(workspace: Workspace, params: Params) -> None:
    evaluation = read_evaluation(workspace.candidate)
    gates = apply_gates(
        evaluation.regions["test"],
        evaluation.transients,
        evaluation.comparisons,
        evaluation.champion,
        params.gates,
        evaluation.unjudged,
        evaluation.wrong_passes,
        evaluation.timings,
    )
    write_gates(workspace.candidate, gates)
    print(f"{sum(gate.passed for gate in gates)} of {len(gates)} requirements are met")
