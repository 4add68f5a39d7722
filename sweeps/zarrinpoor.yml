# Cost against the chance of failure, under both readings of a site's load. The data are generated.
notebook: zarrinpoor
grid:
  failure_probability: [0.1, 0.2, 0.3, 0.5]
  load: [full, expected]
