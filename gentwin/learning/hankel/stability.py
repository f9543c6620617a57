"""The stability projection."""

import numpy as np

from gentwin.common.arrays import Floats


def project_stable(transition: Floats, radius: float) -> tuple[Floats, float]:
    """Move each eigenvalue with |μ| ≥ 1 to `radius`, keeping its argument and its eigenvector.

    Returns the new matrix and the old spectral radius. Conjugate pairs move together, so the
    matrix stays real.
    """
    eigenvalues, vectors = np.linalg.eig(transition)
    moduli = abs(eigenvalues)
    unstable = moduli >= 1
    if unstable.any():
        shifts = eigenvalues[unstable] * (radius / moduli[unstable] - 1)
        left = np.linalg.pinv(vectors)[unstable]
        transition = transition + ((vectors[:, unstable] * shifts) @ left).real
    return transition, float(moduli.max())
