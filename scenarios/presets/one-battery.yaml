# A lossless store that chooses its offer for each hour. It does best by closing half of each hour's gap to the mean load,
# which earns a quarter of the sum of their squares: $2,893.50.
format: 1
name: one-battery
grid:
  buses:
    - {id: hub, load: 1}
generators:
  - {name: thermal, bus: hub, market: da, alpha: 1, beta: 0, min: 0, max: 400}
storage:
  - {name: battery, bus: hub, power: 50, energy: 1000, offered: [0, 50]}
series: {area_load: one-battery-load.csv}
