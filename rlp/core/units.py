"""The three things that an instance's figures measure, and the unit of each."""

from typing import NamedTuple

Dimension = tuple[int, int, int]  # the powers of cost, risk and amount
COST, AMOUNT, PER_AMOUNT = (1, 0, 0), (0, 0, 1), (0, 0, -1)
COST_PER_AMOUNT, RISK_PER_AMOUNT = (1, 0, -1), (0, 1, -1)


class Units(NamedTuple):
    """Each in the user's own units."""

    cost: float = 1.0
    risk: float = 1.0
    amount: float = 1.0  # of demand

    def of(self, dimension: Dimension) -> float:
        return self.cost ** dimension[0] * self.risk ** dimension[1] * self.amount ** dimension[2]
