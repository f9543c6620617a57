"""How the energy of a Hankel matrix spreads over its singular values."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    energies: Floats  # σ², largest first

    @property
    def shares(self) -> Floats:
        return np.asarray(self.energies / self.energies.sum())

    @property
    def cumulative(self) -> Floats:
        return np.cumsum(self.shares)

    @property
    def tail(self) -> Floats:
        """1 − cumulative, summed from the small end so that nothing cancels."""
        return np.append(np.cumsum(self.shares[:0:-1])[::-1], 0.0)

    def rank_for(self, share: float) -> int:
        """The fewest leading directions that hold this share of the energy."""
        return int(np.argmax(self.tail <= 1 - share + 1e-15)) + 1

    @property
    def effective_rank(self) -> float:
        """exp(−Σ p ln p), with p = σ² / Σσ²."""
        shares = self.shares[self.shares > 0]
        return float(np.exp(-shares @ np.log(shares)))

    @property
    def stable_rank(self) -> float:
        """Σσ² / σ₁²."""
        return float(1 / self.shares[0])
