# The six rows of the paper's Table 1.
notebook: xie
fixed: {instance: B-n31-k5, fixed_cost: 20, max_vehicles: 6}
grid:
  failure_probability: [0.05, 0.1, 0.15]
  levels: [3, 5]
