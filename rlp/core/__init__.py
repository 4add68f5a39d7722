"""What every model family shares: results, limits, errors and the solver back ends."""
