# A gridnash scenario. Power is in MW, money in $, and a period is one hour.
# Check it with `gridnash validate FILE`, and play it with `gridnash run FILE`.
format: 1

# Any table can be a CSV or xlsx file with the same columns instead, as in `buses: buses.csv`.
grid:
  buses:
    - {id: north, load: 100}
    - {id: east, load: 120}
    - {id: south, load: 180}
  lines:  # A flow is positive from `from` to `to`. Leave `limit` out for an unlimited line.
    - {name: north-east, from: north, to: east, reactance: 0.1}
    - {name: east-south, from: east, to: south, reactance: 0.1}
    - {name: north-south, from: north, to: south, reactance: 0.1, limit: 60}

# Cost is alpha*q^2/2 + beta*q. `market` is da (day-ahead), rt (real time) or both.
# `min`, `max` and `ramp` are unbounded unless they are given.
generators:
  - {name: coal, bus: north, market: da, alpha: 0.05, beta: 12}
  - {name: gas, bus: south, market: da, alpha: 0.12, beta: 18}
  - {name: hydro, bus: north, market: rt, alpha: 0.25, beta: 21}
  - {name: peaker, bus: south, market: rt, alpha: 0.3, beta: 30}

# Renewable producers commit day-ahead. `mean` is the forecast and `std` its error; `capacity` would clip the output.
producers:
  - {name: ridge, bus: north, mean: 60, std: 9}
  - {name: coast, bus: south, mean: 50, std: 7.5}
