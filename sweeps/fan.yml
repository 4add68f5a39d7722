# Risk against the budget, with the paper's probabilities and with ones that sum to 1.
notebook: fan
grid:
  budget_factor: [1.05, 1.1, 1.3, 1.6]
  probabilities: [paper, conserved]
