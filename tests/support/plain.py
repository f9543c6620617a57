"""The paper's equations written out slowly, as oracles for the fast code."""

import numpy as np


def terms(before, after):
    (p0, q0), (p, q) = before, after
    dp, dq, mid = p - p0, q - q0, (p + p0) / 2
    return {
        "P": p,
        "Q": q,
        "S": np.sqrt(p**2 + q**2),
        "P^2": p**2,
        "Q^2": q**2,
        "P*Q": p * q,
        "dP": dp,
        "dQ": dq,
        "|dP|": abs(dp),
        "|dQ|": abs(dq),
        "dS": np.sqrt(p**2 + q**2) - np.sqrt(p0**2 + q0**2),
        "m": np.sqrt(dp**2 + dq**2),
        "dP*|dP|": dp * abs(dp),
        "dQ*|dQ|": dq * abs(dq),
        "dP^2": dp**2,
        "dQ*P": dq * mid,
        "|dP|*P": abs(dp) * mid,
    }


def features(commands, feature_map):
    """φ for every sample, by a loop, with steady load before the first."""
    layout = feature_map.layout
    scaled = commands / [channel.base for channel in layout.commands]
    if scaled.shape[1] == 1:
        scaled = np.column_stack([scaled, np.zeros(len(scaled))])
    run_up_s = max(feature.run_up_s for feature in feature_map.features)
    rows, memory, run_up = [], {}, np.zeros(2)
    for k, now in enumerate(scaled):
        last = scaled[max(k - 1, 0)]
        alone, grown, earlier = (
            terms(last, now),
            terms(last - run_up, now),
            terms(last - run_up, last),
        )
        if run_up_s:
            run_up = (run_up + now - last) * np.exp(-1 / layout.rate_hz / run_up_s)
        row = []
        for feature in feature_map.features:
            name = feature.term
            value = grown[name] - earlier[name] if feature.run_up_s else alone[name]
            if feature.memory_s:
                a = np.exp(-1 / layout.rate_hz / feature.memory_s)
                value = memory[feature] = a * memory.get(feature, 0.0) + (1 - a) * value
            row.append(value)
        rows.append(row)
    return np.array(rows)


def lags(window, stride):
    return sorted({*range(0, window, stride), window - 1})


def fit(training, window, rank, ridge, stride):
    """E, A, B and C from whole Hankel and feature matrices, by SVD and normal equations."""
    now, following, psi, weights = [], [], [], []
    for record in training.records:
        y = training.output_scaling.apply(record.outputs)
        phi = training.feature_scaling.apply(features(record.commands, training.feature_map))
        w = training.weights.weigh(record).total
        for i in range(len(record) - window):
            now.append(y[i : i + window].ravel())
            following.append(y[i + 1 : i + window + 1].ravel())
            psi.append(np.concatenate([phi[i + lag] for lag in lags(window, stride)]))
            weights.append(w[i + window - 1])
    now, following, psi, weights = map(np.array, (now, following, psi, weights))
    root = np.sqrt(weights)[:, None]
    encoder = np.linalg.svd(root * now, full_matrices=False)[2][:rank]
    x, x_next = now @ encoder.T, following @ encoder.T
    theta = np.hstack([x, psi]).T
    gram = (theta * weights) @ theta.T + ridge * np.eye(len(theta))
    both = (x_next.T * weights) @ theta.T @ np.linalg.inv(gram)
    outputs = now[:, -training.records[0].outputs.shape[1] :]
    readout = np.linalg.lstsq(root * x, root * outputs, rcond=None)[0].T
    return encoder, both[:, :rank], both[:, rank:], readout


def standardised_features(model, commands):
    """φ with a steady window in front, so that row k + window is sample k."""
    padded = np.vstack([np.repeat(commands[:1], model.window, axis=0), commands])
    return model.feature_scaling.apply(features(padded, model.feature_map))


def step_loop(model, state, phi, origin, samples):
    """Algorithm 1's online loop."""
    forcing = model.forcing.reshape(len(state), -1)
    outputs = np.empty((samples, len(model.readout)))
    for step in range(samples):
        psi = phi[origin + step + 1 + model.positions].ravel()
        state = model.transition @ state + forcing @ psi
        outputs[step] = model.readout @ state
    return outputs * model.output_scaling.deviation + model.output_scaling.mean


def scaled_half_widths(band, events, sample):
    """One sample of the scaled band."""
    knots, squares = band.grid.phase_starts, band.quiet**2
    bases = [channel.base for channel in band.grid.layout.commands]
    for began, ended, change in zip(events.starts, events.ends, events.changes, strict=True):
        if not began <= sample < ended + knots[-1]:
            continue
        dp, dq = change / bases
        growth = band.growth[:4] if dp > 0 or (dp == 0 and dq >= 0) else band.growth[4:]
        at_knots = np.tensordot([1, dp**2, dq**2, (dp**2 + dq**2) ** 2], growth, 1)
        curves = [np.interp(np.arange(knots[-1]), knots, [*column, 0]) for column in at_knots.T]
        oldest, youngest = sample - began, max(sample - ended, 0)
        if ended > began:  # no more than the curve has reached, nor than it has yet to show
            added = [min(curve[: oldest + 1].max(), curve[youngest:].max()) for curve in curves]
        else:
            added = [curve[oldest] for curve in curves]
        squares = squares + added
    return np.sqrt(squares)
