"""Our search: ruin and recreate under annealing, raced over depot sets."""
