# One generator's parameters. A key that is left out keeps the default shown here.
format_version: 2

about:
  name: Generator
  data_origin: measured         # or simulated; labels every figure. Logs from `gentwin simulate`
                                # are always labelled as simulated.

generator:
  nominal_voltage_v: 277        # phase to neutral: 277 for a 480 V set, 230 for a 400 V set
  nominal_frequency_hz: 60
  rated_kva: 225
  rated_kw: null                # the nameplate's; a load such as 50% is a share of it
  poles: null                   # needed when a log has shaft speed in place of frequency

# Usual names and units are recognised; `gentwin inspect LOG` shows how. Each output and command may
# give `column` (its header), `logged_in` (its unit in the logs) or `scale` (a factor into its own
# unit), and `valid_range`. One with another name also needs `unit` and `nominal`.
channels:
  time: time_s
  time_unit: null               # these three are read from the file; set one if a log
  date_order: null              # is refused as ambiguous
  decimal_mark: null
  phases: [va_v, vb_v, vc_v]    # voltage waveforms; used when a log has them
  line_to_line: null            # true or false; null goes by the voltages' names
  currents: null                # current waveforms to compute P and Q from
  current_scale: 1              # into amperes; negative where the sensors face the machine
  measured_commands: false      # true if P and Q are measured power and not set points
  only_rows: null               # in a log of several machines, such as {Unit: G1}
  outputs:
    voltage_v: {}
    frequency_hz: {}
  commands:
    p_kw: {}
    q_kvar: {}
  files: []                     # for some logs only, such as [{logs: "relay_*", time: Stamp}]

ingest:
  settle_s: 3                   # a log is ready once it has not changed for this long

validation:
  max_missing_fraction: 0.01
  max_stuck_s: 10               # a sensor that reads one value for longer is stuck
  min_rate_ratio: 0.004         # the slowest log, as a share of the model rate

signals:
  model_rate_hz: 200
  max_gap_s: null               # a longer gap ends a record; null suits it to the log's rate
  startup_s: null               # cut from the start of each record; null suits it to the filters
  rms_cycles: 3
  pll_bandwidth_hz: 5
  hampel_window_s: 0.035        # spike removal
  hampel_sigmas: 3
  min_spike_fraction: 0.01      # of nominal; smaller departures are never spikes
  outage_margin_s: 5            # cut on either side of a start-up, shutdown or trip
  recover_steps: null           # true if the commands are measured power; null tells from their noise
  low_pass_hz: {voltage_v: 12, frequency_hz: 6}

events:
  threshold_fraction: 0.05      # of the 95th percentile of the training data's load changes
  merge_gap_samples: 1          # changes this close together are one event
  magnitude_bins: 4

split:
  cross_fit: true               # all data before the test both trains and calibrates; false gives
                                # the paper's fixed parts
  folds: null                   # null takes more of them when the events are few
  tune_fraction: 0.1            # of the data before the test; cross-fitting tunes on both fractions
  calibration_fraction: 0.1
  train_events: 20              # the fewest
  tune_events: [8, 100]         # [fewest, most]: these override the fractions
  calibration_events: [20, 200]
  test_events: 20               # the test is the newest runs that hold this many
  separate_run: false           # true demands a test run of its own; else one load test will do
  newest_s: null                # use only this much of the newest data
  since: null                   # use only data from this time, or this log's name, on
  assign: []                    # by hand, such as [{logs: "trial_*", to: test}]

# The kinds that the data allows are tried, and the best on held-out data wins. For hankel, every
# combination of window, rank, ridge, feature set and weighting is tried.
model:
  kinds: [hankel, physics, hybrid]
  window_samples: [200, 360, 520]
  ranks: [40, 70, 100]
  ridges: [1, 10, 100, 1000, 10000, 100000, 1000000]
  feature_sets: [paper, load_dependent]
  weighted: [true, false]       # with the row weights below, and with equal ones
  lag_stride_samples: 4
  memory_s: [0.05, 0.15, 0.5, 1.5]
  load_memory_s: 0.15
  run_up_s: 0.4                 # changes this close act as one growing step; 0 keeps them apart
  stability_radius: 0.98        # where unstable eigenvalues are moved to
  weights:                      # of the training rows
    command_gain: 8
    transient_gain: 5
    sag_gain: 3
    cap: 25
    command_decay_s: 0.5
  loss:                         # weights of the four RMSE measures that choose the model
    overall: 0.5
    event: 4
    peak: 2
    rate: 1.5
  run_levels: true              # each run, and each measured history, has its own set points

metrics:
  event_decay_s: 1              # event-weighted metrics decay from each event at this pace

bands:
  coverage: 0.9                 # the target, for all outputs at once
  rule: scaled                  # widths follow each step's size and age; or pools, the paper's
  phase_edges_s: null           # times after a step, the last being when it has settled;
                                # null takes them from the data
  min_samples: 120              # these five are for pools: one with fewer samples backs off
  min_magnitude_samples: 250
  min_events: 10                # distinct events in a pool; 0 gives the paper's rule
  inflation: 1.05
  smoothing_s: 0.1
  overlap_allowance: 0.2        # of its swing, added to the extremes of a ramp or a crowded step

evaluation:
  horizons_s: [0.5, 1, 2, 5]    # of the look-ahead metrics

# All are measured on the held-out test. A candidate that fails one is not promoted.
gates:
  min_joint_coverage: 0.87
  min_event_type_coverage: 0.78
  min_extremes_coverage: 0.8    # of events
  standard_errors: 2            # the three floors above give way this much to a small test's chance
  min_transient_coverage: 0.85  # early, midway and late; steps up, down and the largest; 0 is off
  event_type_min_events: 10     # rarer event types are not gated
  max_rmse_ratio: 0.85          # event RMSE over a constant forecast's
  max_width_ratio: 4            # mean band width over a constant forecast's RMSE
  max_regression_ratio: 1.03    # event RMSE over the champion's and the best earlier version's
  max_swing_error: 0.45         # of a generator set: error over its own movement after larger steps
  max_response_lag_s: 0.5       # of a generator set: from a logged step to the outputs' answer
  min_test_events: 10           # the fewest steps that a twin is built from, too
  max_event_rmse: {}            # optional caps, such as {voltage_v: 1.5, frequency_hz: 0.2}
  max_mean_width: {}

# What plans are screened against. A change applies at once, with no refresh. Also possible:
#   limits: G2                                  a preset: G1 to G3, G1-gas to G3-gas, or marine
#   frequency_hz: [58.2, 61.8]                  absolute; null leaves a side open
#   frequency_hz: {range: ["-7%", "+10%"], recovery_band: "1%", recovery_s: 3}
limits:
  voltage_v: "10%"              # either side of nominal
  frequency_hz: "5%"

# For `gentwin schedule`, which reads this as it starts. Each flow takes a cron line in quotes,
# "minute hour day month weekday", or null to run only by hand.
schedule:
  watch: "0 * * * *"            # check the champion on new logs, and act on the conclusion
  refresh: null
  recalibrate: null
  check: null
  time_zone: UTC                # of the cron lines, such as Europe/Oslo
  timeout_s: 7200               # a run that takes longer is ended

# Live measurements, for `gentwin serve` and `gentwin record`. gentwin only ever reads a device.
# Names are columns, as in a log. This map is that of `gentwin simulate --modbus 5020`:
#   modbus:
#     host: 127.0.0.1
#     port: 5020
#     poll_hz: 100                # at least twice as often as the device updates
#     registers:                  # also: word_order: little, table: input, scale: 0.1, missing: 65535
#       voltage_v: {address: 0, type: float32}
#       frequency_hz: {address: 2, type: float32}
#       p_kw: {address: 4, type: float32}
#       q_kvar: {address: 6, type: float32}
#       counter: {address: 8}     # anything that changes with each update shows that it is fresh
#       simulated: {address: 9}
# Or:
#   mqtt: {host: broker.local, topic: ship/dg1, tls: true, username: gentwin}
source:
  modbus: null
  mqtt: null
  record:
    min_step_percent: 5         # of the rating; a smaller change of load starts no recording
    before_s: 15
    after_s: 30
    longest_s: 600              # of one file
    budget_mb: 500              # for all recorded files in this workspace; then recording stops

git:
  commit: false                 # in a git workspace, commit the pointer files after each run
