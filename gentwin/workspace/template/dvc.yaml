# The one definition of the computation. `gentwin refresh` runs these same stages.
# They make only a candidate: ingest and promotion happen outside DVC, which deletes a stage's
# outputs before it runs the stage.
vars:
  - gentwin_format: 2  # an upgrade of gentwin merges its changes with yours

stages:
  fingerprint:
    desc: Hash the installed code, so that an upgrade reruns what it changes.
    cmd: python -P -m gentwin.tasks fingerprint
    always_changed: true
    outs:
      - data/state/code

  validate:
    desc: Check each raw log against its hash and the expectations.
    cmd: python -P -m gentwin.tasks validate
    deps:
      - data/raw
      - data/state/code/validate.txt
    params: [generator, channels, validation, signals]
    outs:
      - data/state/accepted.json

  preprocess:
    desc: Turn each accepted log into Parquet at the model rate.
    cmd: python -P -m gentwin.tasks preprocess
    deps:
      - data/state/accepted.json
      - data/state/code/preprocess.txt
    params: [generator, channels, signals]
    outs:
      - data/processed:
          persist: true
      - data/state/runs.json

  split:
    desc: Divide the runs among training, tuning, calibration and test.
    cmd: python -P -m gentwin.tasks split
    deps:
      - data/processed
      - data/state/runs.json
      - models/inputs/frozen.json
      - models/inputs/window.json
      - data/state/code/split.txt
    params: [events, split, model, gates]
    outs:
      - data/state/split

  train:
    desc: Fit the model and its folds, or pass a frozen one through.
    cmd: python -P -m gentwin.tasks train
    deps:
      - data/state/split/train.json
      - data/state/split/tune.json
      - data/state/split/calibration.json
      - models/inputs/frozen.json
      - data/state/code/train.txt
    params: [events, split, model, metrics]
    outs:
      - models/candidate/model.npz
      - models/candidate/folds.npz
      - models/candidate/selection.json

  calibrate:
    desc: Size the joint bands from held-out forecasts.
    cmd: python -P -m gentwin.tasks calibrate
    deps:
      - models/candidate/model.npz
      - models/candidate/folds.npz
      - models/inputs/frozen.json
      - data/state/split
      - data/state/code/calibrate.txt
    params: [model, bands]
    outs:
      - models/candidate/bands.parquet

  evaluate:
    desc: Score the candidate, and the earlier versions, on held-out data.
    cmd: python -P -m gentwin.tasks evaluate
    deps:
      - models/candidate/model.npz
      - models/candidate/folds.npz
      - models/candidate/bands.parquet
      - models/inputs/rivals.json
      - data/state/split
      - data/state/code/evaluate.txt
    params: [about, model, bands, metrics, evaluation]
    outs:
      - models/candidate/evaluation.json
      - models/candidate/plots
    metrics:
      - models/candidate/metrics.json:
          cache: false

  gate:
    desc: Compare the scores with the gates.
    cmd: python -P -m gentwin.tasks gate
    deps:
      - models/candidate/evaluation.json
      - data/state/code/gate.txt
    params: [gates]
    outs:
      - models/candidate/gates.json:
          cache: false

plots:
  - models/candidate/plots/coverage_by_phase.csv:
      title: Held-out joint coverage by time since the event
      x: phase_start_s
      y: joint_coverage
  - models/candidate/plots/held_out.png
