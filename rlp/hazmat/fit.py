"""The lost attributes of Example 1, fitted to what the text of Examples 1 and 2 says.

No result of Tables 3 and 4 enters the fit, so those can test it. Many data sets fit, and each
seed gives another. None of them is the paper's own.
"""

from dataclasses import replace

import numpy as np
from numba import njit

from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.hazmat import exact, la, rla_star
from rlp.hazmat.instance import Instance
from rlp.hazmat.plan import evaluate

RLA_STOCK = {"D2": 48, "D3": 80, "D4": 66}
LA_STOCK = {"D3": 80, "D4": 65, "D5": 49}
STAR_DEPOTS = ["D1", "D3", "D4"]
RISKS = np.array([31569, 34584, 31569 * 1.0472])  # of RLA, LA and RLA*
TOLERANCE = 0.005  # of each risk

D1, D2, D3, D4, D5 = range(5)
SMALLEST_DEMAND = 3  # as in the Beijing case
STORAGE_RISKS = (10, 20, 30, 40, 50)  # as in Table 4, but for its one 60
RISK_PER_TON = 100  # in the misfit, this much risk weighs as much as one misplaced ton
ATTEMPTS, STEPS = 200, 1000


def fit(example: Instance, seed: int = 0) -> Instance:
    """The first fit from this seed that the three models confirm.

    ``example`` is ``fan-example``. Seed 0 gives ``data/fan-fitted``, and seeds 1 to 3 give
    ``data/fan-other-fits``. A fit may take a minute.
    """
    rng = np.random.default_rng(seed)
    for _ in range(ATTEMPTS):
        if (candidate := _descend(example, rng)) and has_the_facts(candidate):
            return candidate
    raise RuntimeError(f"no fit in {ATTEMPTS} attempts from seed {seed}")


def has_the_facts(instance: Instance) -> bool:
    """Whether RLA, LA and RLA*, each solved to the end, give what the text says."""
    first = exact.solve(instance, Limits())
    if first.plan is None or first.plan["stock"] != RLA_STOCK:
        return False
    within = instance.with_budget(1.1 * first.measures["least_cost"])
    simple, star = (model.solve(within, Limits()).plan for model in (la, rla_star))
    if not (simple and star and simple["stock"] == LA_STOCK and star["open"] == STAR_DEPOTS):
        return False
    risks = [evaluate(within, plan).objective for plan in (first.plan, simple, star)]
    return bool(np.allclose(risks, RISKS, rtol=TOLERANCE))


def _descend(example: Instance, rng: np.random.Generator) -> Instance | None:
    """From random data, make small changes and keep those that fit no worse."""
    m, n = example.risk.shape
    spare = sum(RLA_STOCK.values()) - SMALLEST_DEMAND * n
    demand = SMALLEST_DEMAND + rng.multinomial(spare, np.full(n, 1 / n))
    data = _with(example, demand, rng.choice(STORAGE_RISKS, m), _chances(rng))
    misfit = _misfit(data)
    for _ in range(STEPS):
        demand, storage_risk = data.demand.copy(), data.storage_risk.copy()
        chances, kind = data.failure_probability, rng.random()
        if kind < 0.1:
            chances = _chances(rng)
        elif kind < 0.25:
            storage_risk[rng.integers(m)] = rng.choice(STORAGE_RISKS)
        else:
            giver, taker = rng.choice(n, 2, replace=False)
            tons = min(rng.integers(1, 4), demand[giver] - SMALLEST_DEMAND)
            demand[[giver, taker]] += -tons, tons
        changed = _with(example, demand, storage_risk, chances)
        if (new_misfit := _misfit(changed)) <= misfit:
            data, misfit = changed, new_misfit
        if misfit == 0:
            return data
    return None


def _chances(rng: np.random.Generator) -> Array:
    """Whole percents. We assume a sum of 0.20, as in most runs of Table 3.

    Example 3 raises p2 and lowers p5 to 0.08 and 0.07, and we assume that it keeps their sum.
    """
    p2, (p1, p3, p4) = rng.integers(1, 8), 1 + rng.multinomial(2, np.full(3, 1 / 3))
    return np.array([p1, p2, p3, p4, 15 - p2]) / 100


def _with(example: Instance, demand: Array, storage_risk: Array, chances: Array) -> Instance:
    return replace(
        example,
        demand=demand,
        min_demand=np.round(demand / 3),  # about Beijing's share
        storage_risk=storage_risk,
        failure_probability=chances,
    )


def _misfit(data: Instance) -> float:
    """A quick guide for the search: 0 if rough versions of the three models give the facts."""
    p0 = 1 - data.failure_probability.sum()
    rla_risk, rla_stock, _ = _rough_plan(data, [D2, D3, D4], p0)
    star_risk, _, _ = _rough_plan(data, [D1, D3, D4], p0)
    la_risk, la_stock, la_value = _rough_plan(data, [D3, D4, D5], 1)
    la_rival = min(_rough_plan(data, [i, D3, D4], 1)[2] for i in (D1, D2))
    star_value, *star_rivals = (_star_value(data, [i, D3, D4]) for i in (D1, D2, D5))

    tons = abs(np.append(rla_stock, la_stock) - [*RLA_STOCK.values(), *LA_STOCK.values()]).sum()
    off = abs(np.array([rla_risk, la_risk, star_risk]) - RISKS) - TOLERANCE / 2 * RISKS
    outdone = [la_value - la_rival, star_value - min(star_rivals)]
    return float(tons + np.append(off, outdone).clip(min=0).sum() / RISK_PER_TON)


def _rough_plan(data: Instance, sites: list[int], weight: float) -> tuple[float, Array, float]:
    """Plan for days with no failure, with this weight on transport.

    Returns an estimate of the risk (1), the stocks, and the value that was minimised.
    """
    rate = data.storage_risk[sites, None] + weight * data.risk[sites]
    value, stock = best_split(rate, data.demand.astype(int), int(data.capacity.max()))
    if value == np.inf:
        return value, stock, value
    storage = data.storage_risk[sites] @ stock
    risk = storage + (1 - data.failure_probability.sum()) * (value - storage) / weight
    for failed, lost in zip(sites, stock, strict=True):  # the survivors' stocks are pooled
        safest = data.risk[[i for i in sites if i != failed]].min(axis=0)
        order, spare = np.argsort(safest, kind="stable"), data.demand - data.min_demand
        extra = np.diff(np.cumsum(spare[order]).clip(max=spare.sum() - lost), prepend=0)
        risk += data.failure_probability[failed] * (
            safest @ data.min_demand + safest[order] @ extra
        )
    return risk, stock, value


def _star_value(data: Instance, sites: list[int]) -> float:
    """The objective of RLA*, where each customer takes all from its safest working depot."""
    rate = (1 - data.failure_probability.sum()) * data.risk[sites].min(axis=0)
    for failed in sites:
        working = [i for i in sites if i != failed]
        rate += data.failure_probability[failed] * data.risk[working].min(axis=0)
    return float(rate @ data.demand)


@njit
def best_split(rate: Array, demand: Array, capacity: int) -> tuple[float, Array]:
    """The best way to give each customer to one of three depots: its value, and their stocks."""
    size = capacity + 1
    value = np.full((size, size), np.inf)  # by the stocks of the first two
    value[0, 0] = 0
    for j, tons in enumerate(demand):
        first, second, third = rate[:, j] * tons
        for a in range(capacity, -1, -1):  # downwards, so that no customer is served twice
            for b in range(capacity, -1, -1):
                best = value[a, b] + third
                if a >= tons:
                    best = min(best, value[a - tons, b] + first)
                if b >= tons:
                    best = min(best, value[a, b - tons] + second)
                value[a, b] = best
    total = demand.sum()
    for a in range(size):
        value[a, : max(0, total - capacity - a)] = np.inf  # the third would hold too much
    a, b = divmod(int(value.argmin()), size)
    return value[a, b], np.array([a, b, total - a - b])
