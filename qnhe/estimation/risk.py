"""Sharing out the probability with which an answer may be wrong."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import zeta


@dataclass
class RiskBudget:
    """A probability of failure, handed out in shares.

    Each interval of an estimate is built at a risk that it took from here. By the union bound all
    of them then hold together, except with probability ``total``.

    Attributes:
        total: The probability of failure that may be spent.
        taken: The part of it, from 0 to 1, that has been handed out.
    """

    total: float
    taken: float = 0.0

    def take(self, share: float = 1.0, *, among: int = 1) -> float:
        """Hand out a share of the total.

        Args:
            share: The part of the total, from 0 to 1.
            among: The number of intervals that divide this share evenly.

        Returns:
            The risk of each of those intervals.

        Raises:
            AssertionError: If less than ``share`` is left, which is a fault in the algorithm.
        """
        if self.taken + share > 1 + 1e-9:
            raise AssertionError(f"The risk is overdrawn: {share:.3g} after {self.taken:.3g}.")
        self.taken += share
        return self.total * share / among


def falling_share(position: int, power: float = 2.0) -> float:
    """Shares in proportion to ``position``^(−``power``), which sum to 1 over positions 1, 2, ….

    They suit a sequence of intervals whose length is not known in advance.
    """
    return float(position**-power / zeta(power))
