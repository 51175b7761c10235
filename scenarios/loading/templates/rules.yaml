
uncertainty:
  correlation: 0.3  # one number, or a matrix in the producers' order

market:
  commitment_range: [0, 2]  # as shares of each producer's mean
  price_cap: 10000  # the price of shedding load
  price_floor: -1000  # the price of spilling power

# How producers choose their commitments; a producer's row can name its own. `gridnash strategies` lists them.
# strategy: adaptive

# Changes from a given day on, or up to and including `until`.
# events:
#   - {day: 50, until: 80, bus: "*", load_scale: 1.1}
#   - {day: 100, generator: "*", cost_scale: 1.2}
