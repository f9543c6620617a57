"""The rival fits of the diesel's twin, which was tested at power factor 0.8 alone."""

from dataclasses import replace

import numpy as np

from gentwin.workspace.model_file import read_model, write_model
from support.kinds import diesel_fit, diesel_test


def each_fit():
    model = diesel_fit("physics")[0].model
    return [replace(model, values=values) for values in (model.values, *model.rival_values)]


def test_every_rival_explains_the_test():
    run = diesel_test()
    best, *rivals = ((fit.forecast(run.commands) - run.outputs).std(axis=0) for fit in each_fit())
    assert (np.array(rivals) < 1.5 * best).all()
    assert len({fit.values.tobytes() for fit in each_fit()}) == 16


def test_they_agree_on_a_tested_step_and_not_on_a_resistive_one():
    def spread_of_the_dip_v(load):
        commands = np.repeat([(0.0, 0.0), load], [1, 600], axis=0)
        return np.std([fit.forecast(commands)[:, 0].min() for fit in each_fit()])

    assert spread_of_the_dip_v((250, 0)) > 2 * spread_of_the_dip_v((200, 150))


def test_as_one_batch_and_after_storing_they_forecast_as_each_does_alone(tmp_path):
    write_model(tmp_path / "model.npz", diesel_fit("physics")[0].model)
    commands = np.repeat([(50.0, 20.0), (250, 60)], [1, 400], axis=0)
    running = read_model(tmp_path / "model.npz").rivals.after(commands[:1])
    alone = np.stack([fit.forecast(commands)[1:] for fit in each_fit()], axis=2)
    np.testing.assert_allclose(running.advance(commands[1:]), alone, rtol=1e-9)
