# The three-bus example of MATPOWER's MOST. G1 and G2 are too full to hold all 150 MW, so G3 sets the reserve price.
format: 1
name: reserves
grid:
  buses: [{id: 1}, {id: 2}, {id: 3, load: 450}]
  lines:
    - {name: L12, from: 1, to: 2, reactance: 0.01, limit: 300}
    - {name: L13, from: 1, to: 3, reactance: 0.01, limit: 240}
    - {name: L23, from: 2, to: 3, reactance: 0.01, limit: 300}
generators:
  - {name: G1, bus: 1, market: da, alpha: 0.2, min: 0, max: 200, reserve_max: 100, reserve_cost: 1}
  - {name: G2, bus: 1, market: da, alpha: 0.2, min: 0, max: 200, reserve_max: 100, reserve_cost: 3}
  - {name: G3, bus: 2, market: da, alpha: 0.2, min: 0, max: 500, reserve_max: 200, reserve_cost: 5}
reserves:
  - {name: spinning, mw: 150}
