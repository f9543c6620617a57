"""The paper-sized simulated data that the benchmarks share, and their way of printing."""

from functools import cache
from itertools import chain

import numpy as np

from gentwin.params import Params
from gentwin.records import Record
from gentwin.surrogate.selection import select_model
from support.simulated import fresh_run

TRAIN_SAMPLES, TUNE_SAMPLES = 480_000, 60_000


def part(record, start, stop):
    return Record(record.outputs[start:stop], record.commands[start:stop])


@cache
def identification_run():
    """The first run of `gentwin demo --full`."""
    return fresh_run(3000, seed=1)


def selected_model(**model_params):
    run = identification_run()
    train, tune = (
        part(run, 0, TRAIN_SAMPLES),
        part(run, TRAIN_SAMPLES, TRAIN_SAMPLES + TUNE_SAMPLES),
    )
    return select_model([train], [tune], Params(model=model_params)).model


def print_table(title, headers, rows):
    print(f"\n### {title}\n")
    for row in chain([headers, ["---"] * len(headers)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def rollout_rmse(model, record, skip):
    errors = model.rollout_record(record)[skip - len(record) :] - record.outputs[skip:]
    return np.sqrt((errors**2).mean(axis=0))
