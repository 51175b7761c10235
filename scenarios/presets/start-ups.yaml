# Units with start-up costs, minimum outputs and minimum times.
format: 1
name: start-ups
grid:
  buses:
    - {id: north, load: 20}
    - {id: mid, load: 30}
    - {id: south, load: 50}
  lines:
    - {name: a, from: north, to: mid, reactance: 0.1}
    - {name: b, from: mid, to: south, reactance: 0.1}
    - {name: c, from: north, to: south, reactance: 0.1, limit: 170}
generators:
  - {name: coal, bus: north, beta: 16, constant: 400, min: 110, max: 260, committable: true, startup_cost: 5000, min_up: 8, min_down: 6}
  - {name: gas, bus: mid, beta: 31, constant: 350, min: 60, max: 150, committable: true, startup_cost: 900, min_up: 4, min_down: 3, initially_on: false}
  - {name: turbine, bus: south, beta: 52, constant: 120, min: 25, max: 70, committable: true, startup_cost: 200, min_up: 3, initially_on: false}
  - {name: diesel, bus: south, beta: 95, min: 0, max: 120}
producers:
  - {name: wind, bus: north, mean: 70, std: 7, capacity: 140}
series: {area_load: joined-load.csv, forecast: joined-wind.csv, actual: joined-wind.csv}
