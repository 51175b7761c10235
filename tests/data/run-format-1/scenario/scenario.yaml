format: 1
name: limits
grid:
  base_mva: 100.0
  buses:
  - id: '10'
  - id: '20'
    load: 90.0
  - id: '35'
    load: 210.0
  lines:
  - name: a
    from: '10'
    to: '20'
    reactance: 0.1
    limit: 150.0
  - name: b
    from: '35'
    to: '10'
    reactance: 0.2
    limit: 100.0
  - name: c
    from: '20'
    to: '35'
    reactance: 0.1
generators:
- name: coal
  bus: '10'
  market: da
  alpha: 0.04
  beta: 12.0
  min: 20.0
  max: 173.0
- name: gas
  bus: '20'
  alpha: 0.1
  beta: 20.0
  rt_alpha: 0.2
  rt_beta: 18.0
  min: 0.0
  max: 120.0
  ramp: 30.0
- name: peaker
  bus: '35'
  market: rt
  alpha: 0.5
  beta: 26.0
  min: -25.0
  max: 25.0
producers:
- name: ridge
  bus: '10'
  mean: 60.0
  std: 8.0
- name: coast
  bus: '35'
  mean: 30.0
  std: 5.0
market: {price_cap: 500.0, price_floor: -50.0}
