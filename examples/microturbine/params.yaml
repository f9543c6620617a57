# A 3 kW micro gas turbine logged at about 1 Hz: one command (a control voltage) and one output
# (electrical power). Measured by Bielski, Eismont, Bach, Leiser, Kottonau and Boehm (e-Energy
# 2024; UCI dataset 994). Name the files as below: train_ex_1.csv … test_ex_22.csv.
format_version: 2

about:
  name: Micro gas turbine

generator: {}

channels:
  time: time
  outputs:
    el_power: {unit: W, nominal: 3000, valid_range: [0, 4500]}
  commands:
    input_voltage: {unit: V, nominal: 10, valid_range: [0, 12]}

ingest: {}
validation: {}

signals:
  model_rate_hz: 1
  max_gap_s: 5                  # the logger drops up to four samples at a time

events:
  threshold_fraction: 0.02      # the staircases' steps are a twentieth of the largest

# The other six runs train, and each is left out in turn to size the bands.
split:
  assign:
    - {logs: "test_*", to: test}

# A full swing takes about 400 s, so every time constant is scaled to that.
model:
  window_samples: [60, 200, 400]
  ranks: [5, 15, 40]
  memory_s: [10, 30, 100, 300]
  load_memory_s: 100
  run_up_s: 100
  weights:
    command_decay_s: 100

metrics:
  event_decay_s: 150

bands: {}

evaluation:
  horizons_s: [60, 120, 300, 600]

gates: {}
limits:
  el_power: [800, 3400]

schedule: {}
source: {}
git: {}
