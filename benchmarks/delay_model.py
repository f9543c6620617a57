"""pykoop's delay lifting with ridge regression, as a baseline."""

import numpy as np
import pykoop


class DelayModel:
    def __init__(self, records, window, ridge):
        self.window, self.outputs = window, records[0].outputs.shape[1]
        tables = [np.hstack([record.outputs, record.commands]) for record in records]
        self.mean, self.deviation = np.vstack(tables).mean(0), np.vstack(tables).std(0)
        episodes = [
            np.column_stack([np.full(len(table), number), (table - self.mean) / self.deviation])
            for number, table in enumerate(tables)
        ]
        self.pipeline = pykoop.KoopmanPipeline(
            lifting_functions=[("delays", pykoop.DelayLiftingFn(window - 1, window - 1))],
            regressor=pykoop.Edmd(alpha=ridge),
        )
        with pykoop.config_context(skip_validation=True):
            self.pipeline.fit(
                np.vstack(episodes), n_inputs=records[0].commands.shape[1], episode_feature=True
            )

    def rollout_record(self, record):
        """What `predict_trajectory` gives, without its lifting of every step anew."""
        window, outputs = self.window, self.outputs
        table = (np.hstack([record.outputs, record.commands]) - self.mean) / self.deviation
        start = np.column_stack([np.zeros(window + 3), table[: window + 3]])
        expected = self.pipeline.predict_trajectory(start)[window:, 1:]
        y, u = table[:, :outputs].copy(), table[:, outputs:].copy()
        newest_first = self.pipeline.regressor_.coef_[:, :outputs].T
        on_y, on_u = (
            part.reshape(outputs, window, -1)[:, ::-1].reshape(outputs, -1)
            for part in np.hsplit(newest_first, [window * outputs])
        )
        for k in range(window, len(y)):
            y[k] = on_y @ y[k - window : k].ravel() + on_u @ u[k - window : k].ravel()
        np.testing.assert_allclose(y[window : window + 3], expected, atol=1e-6)
        return y[window:] * self.deviation[:outputs] + self.mean[:outputs]
