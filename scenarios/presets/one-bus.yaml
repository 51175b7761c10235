# No network, so the equilibrium has a closed form.
format: 1
name: one-bus
grid:
  buses:
    - {id: hub, load: 400}
generators:
  - {name: base, bus: hub, market: da, alpha: 0.05, beta: 10}
  - {name: peaker, bus: hub, market: rt, alpha: 0.25, beta: 20}
producers:
  - {name: A, bus: hub, mean: 60, std: 9}
  - {name: B, bus: hub, mean: 40, std: 8}
uncertainty: {correlation: 0.5}
