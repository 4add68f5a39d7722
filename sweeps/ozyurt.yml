# The cost of a vehicle, which the paper seems to leave out, against the cost of a depot.
notebook: ozyurt
fixed: {instance: P111112}
grid:
  vehicle_cost: [0, 10, 20]
  fixed_cost: [50, 100]
