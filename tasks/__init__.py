"""One module per pipeline step: files in, files out."""

# The stages of dvc.yaml, in order. Each is a module here with `run(workspace, params)`.
STAGES = (
    "fingerprint",
    "validate",
    "preprocess",
    "split",
    "train",
    "calibrate",
    "evaluate",
    "gate",
)
