"""The paper-sized simulated data that the benchmarks share, and their way of printing."""

from functools import cache
from itertools import chain

import numpy as np

from gentwin.learning.hankel.cross_fit import at_configuration
from gentwin.params import Params
from support.pairs import fit_on
from support.simulated import fresh_run

IDENTIFICATION_S = 3000


def part(record, start, stop):
    return record.part(start, stop, Params().layout.rate_hz)


@cache
def identification_run():
    """The first run of `gentwin demo --full`."""
    return fresh_run(IDENTIFICATION_S, seed=1)


def selected_model(**model_params):
    return fit_on([identification_run()], Params(model={"kinds": ["hankel"], **model_params})).model


def refitted(model, seed):
    """The default fit of a fresh run, with the search held at the model's configuration."""
    run = fresh_run(IDENTIFICATION_S, seed)
    return fit_on(
        [run],
        Params(
            model=at_configuration(Params(model={"kinds": ["hankel"]}).model, model.configuration)
        ),
    ), run


def print_table(title, headers, rows):
    print(f"\n### {title}\n")
    for row in chain([headers, ["---"] * len(headers)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def rollout_rmse(model, record, skip):
    errors = model.rollout_record(record)[skip - len(record) :] - record.outputs[skip:]
    return np.sqrt((errors**2).mean(axis=0))
