# A gridnash scenario on a MATPOWER grid. Power is in MW, money in $, and a period is one hour.
# Check it with `gridnash validate FILE`, and play it with `gridnash run FILE`.
format: 1

grid:
  matpower: @case@
  # Without the next two, the case is used as given.
  min_alpha: @min_alpha@  # gives flat offers a slope, in $/MWh for each MW
  ramp_share: 0.2  # a generator can move by this share of its max in real time

# Made-up wind producers at the largest loads, with @share@ of demand. `mean` is the forecast and `std` its error.
producers:
@producers@
