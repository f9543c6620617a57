# The settings of Sadeghi, Miller, Sado and Nasiri, "Data-Driven Generator Transient Prediction for
# Digital Twin Decision Support". A 3,000 s log and a separate 600 s one give the paper's split.
# The paper does not state the keys that are left out, which keep gentwin's defaults.
format_version: 2

about:
  name: Generator, with the paper's settings

generator:
  nominal_voltage_v: 277
  nominal_frequency_hz: 60
  rated_kva: 225

channels: {}
ingest: {}
validation: {}

signals:
  model_rate_hz: 200
  rms_cycles: 3
  pll_bandwidth_hz: 5
  low_pass_hz: {voltage_v: 12, frequency_hz: 6}

events:
  threshold_fraction: 0.05
  magnitude_bins: 4

split:
  cross_fit: false
  tune_fraction: 0.1
  calibration_fraction: 0.1

# The point that the paper selected. List more windows and ranks to get a tuning-loss surface.
model:
  kinds: [hankel]
  window_samples: [520]
  ranks: [100]
  ridges: [1]
  feature_sets: [paper]
  weighted: [true]
  lag_stride_samples: 4
  memory_s: [0.05, 0.15, 0.5, 1.5]
  stability_radius: 0.98
  weights: {command_gain: 8, transient_gain: 5, sag_gain: 3, cap: 25}
  loss: {overall: 0.5, event: 4, peak: 2, rate: 1.5}
  run_levels: false

metrics: {}

bands:
  coverage: 0.9
  rule: pools
  phase_edges_s: [0.05, 0.15, 0.3, 0.7, 1.5, 3]
  min_samples: 120
  min_magnitude_samples: 250
  min_events: 0                 # the paper counts samples only
  inflation: 1.05
  smoothing_s: 0.1

evaluation:
  horizons_s: [0.5, 1, 2, 5]

gates: {}
limits: {}
schedule: {}
source: {}
git: {}
