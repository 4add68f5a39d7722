"""Demands as small whole numbers, for the dynamic programs that run over a vehicle's load."""

from typing import NamedTuple

import numpy as np

from rlp.core.instance import Array
from rlp.routing.instance import Instance

MOST_UNITS = 300


class Sizes(NamedTuple):
    """Demands as whole units, at least one each. Every feasible string fits ``room``."""

    size: Array
    room: int


def whole_sizes(instance: Instance) -> Sizes:
    demand, room = instance.demand, int(instance.load_limit)
    if room <= MOST_UNITS and demand.min() >= 1 and (demand % 1 == 0).all():
        return Sizes(demand.astype(int), room)
    # Rounding down lets more strings in, which keeps a bound valid. The unit that each stop gets
    # on top is paid for by as many more units of room.
    units = np.floor(demand / instance.load_limit * MOST_UNITS).astype(int)
    extra = int(units.min() == 0)
    return Sizes(units + extra, MOST_UNITS + extra * instance.most_stops)
