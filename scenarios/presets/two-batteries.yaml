# The price equals thermal output: $40 for 12 hours and then $100, before storage. Truthful stores shift 30 MW in all.
# Each firm's equilibrium offer is 10 MW, and earns $2,400 a day. One owner of both would offer 15 MW in all, and earn $5,400.
format: 1
name: two-batteries
grid:
  buses:
    - {id: hub, load: 1}
generators:
  - {name: thermal, bus: hub, market: da, alpha: 1, beta: 0, min: 0, max: 400}
storage:
  - {name: A, bus: hub, power: 20, energy: 1000, offered: [0, 20], per: day}
  - {name: B, bus: hub, power: 20, energy: 1000, offered: [0, 20], per: day}
series: {area_load: two-batteries-load.csv}
