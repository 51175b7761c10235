# A day whose hours are joined by a battery and by ramp limits.
format: 1
name: battery-day
grid:
  buses:
    - {id: north, load: 20}
    - {id: mid, load: 30}
    - {id: south, load: 50}
  lines:
    - {name: a, from: north, to: mid, reactance: 0.1}
    - {name: b, from: mid, to: south, reactance: 0.1}
    - {name: c, from: north, to: south, reactance: 0.1, limit: 150}
generators:
  - {name: coal, bus: north, alpha: 0.05, beta: 14, min: 0, max: 330, hourly_ramp: 25}
  - {name: gas, bus: mid, alpha: 0.15, beta: 30, min: 0, max: 200, hourly_ramp: 60}
  - {name: peaker, bus: south, alpha: 0.4, beta: 55, min: 0, max: 150}
storage:
  - {name: battery, bus: south, power: 40, energy: 120, initial: 60, charge_efficiency: 0.95, discharge_efficiency: 0.9}
producers:
  - {name: wind, bus: north, mean: 70, std: 7, capacity: 140}
series: {area_load: joined-load.csv, forecast: joined-wind.csv, actual: joined-wind.csv}
