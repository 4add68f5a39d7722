# What the sites' capacity costs on the thesis's network, and how many sites it calls for.
notebook: pirniya
grid:
  capacity: [750, 1000, 2000]
  worst_case: [per_site, joint]
