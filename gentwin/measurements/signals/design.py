"""Which stages a log goes through, given the parameters and its own sample rate."""

import math
from dataclasses import dataclass

from gentwin.common.errors import InputError
from gentwin.measurements.signals import hampel
from gentwin.measurements.signals.meter import METER_OUTPUTS, MIN_SAMPLES_PER_CYCLE
from gentwin.params import Params

ANTI_ALIAS_ORDER = 4
ANTI_ALIAS_SHARE_OF_MODEL_RATE = 0.3
# A log that is only this much faster than the model has next to nothing to alias.
MIN_DOWNSAMPLING_RATIO = 1.2
LOW_PASS_ORDER = 2
# After three periods of its cut-off, a second-order filter keeps 2 millionths of its first error.
STARTUP_PERIODS = 3.0
DEFAULT_GAP_S = 0.1
DEFAULT_GAP_PERIODS = 3.5


@dataclass(frozen=True)
class Design:
    """The settings of every stage. None stands for a stage that is left out."""

    max_gap_s: float
    startup_s: float
    anti_alias_hz: float | None
    hampel_samples: int | None
    low_pass_hz: tuple[float | None, ...]  # one per output
    skipped: tuple[str, ...]  # why, in words


def design_stages(params: Params, waveforms: bool, input_rate_hz: float) -> Design:
    signals = params.signals
    if not 0 < input_rate_hz < math.inf:
        raise InputError(
            f"The log's sample rate is {input_rate_hz:g} Hz. Check that its time column rises."
        )
    if waveforms:
        _check_waveforms(params, input_rate_hz)
    max_gap_s = signals.max_gap_s or max(DEFAULT_GAP_S, DEFAULT_GAP_PERIODS / input_rate_hz)
    if max_gap_s * input_rate_hz < 0.999:
        raise InputError(
            f"signals.max_gap_s is {max_gap_s:g} s, but the log has a row every "
            f"{1 / input_rate_hz:.4g} s, so each row would end a record. Raise it or leave it out."
        )

    skipped = []
    if input_rate_hz * MIN_DOWNSAMPLING_RATIO < signals.model_rate_hz:
        skipped.append(
            f"The log's {input_rate_hz:.4g} Hz is below the model rate of "
            f"{signals.model_rate_hz:g} Hz, so each row was held until the next."
        )
    anti_alias_hz = None
    if input_rate_hz > MIN_DOWNSAMPLING_RATIO * signals.model_rate_hz:
        anti_alias_hz = ANTI_ALIAS_SHARE_OF_MODEL_RATE * signals.model_rate_hz
    elif not skipped and not math.isclose(input_rate_hz, signals.model_rate_hz, rel_tol=1e-4):
        skipped.append(
            f"Resampled from {input_rate_hz:.5g} to {signals.model_rate_hz:g} Hz by taking the "
            "newest row at each instant, so some rows were repeated or passed over."
        )

    hampel_rate_hz = signals.model_rate_hz if waveforms else input_rate_hz
    window = hampel.window_samples(signals.hampel_window_s, hampel_rate_hz)
    if signals.hampel_window_s and window < hampel.MIN_WINDOW_SAMPLES:
        skipped.append(
            f"The Hampel spike filter was skipped: its {signals.hampel_window_s:g} s window holds "
            f"too few samples at {hampel_rate_hz:.4g} Hz."
        )

    nyquist_hz = min(input_rate_hz, signals.model_rate_hz) / 2
    low_pass_hz = []
    for name in params.layout.output_names:
        cutoff_hz = signals.low_pass_hz.get(name)
        # The margin keeps the rounding of an estimated rate from deciding a tie.
        if cutoff_hz is not None and cutoff_hz >= 0.999 * nyquist_hz:
            skipped.append(
                f"The {cutoff_hz:g} Hz low-pass filter of {name} was skipped: the samples hold "
                f"nothing above {nyquist_hz:.4g} Hz."
            )
            cutoff_hz = None
        low_pass_hz.append(cutoff_hz)

    startup_s = signals.startup_s
    if startup_s is None:
        corners_hz = [*low_pass_hz, anti_alias_hz, signals.pll_bandwidth_hz if waveforms else None]
        startup_s = STARTUP_PERIODS / min(filter(None, corners_hz), default=math.inf)
        if waveforms:
            rms_window_s = signals.rms_cycles / params.generator.nominal_frequency_hz
            startup_s = max(startup_s, 2 * rms_window_s)

    return Design(
        max_gap_s=max_gap_s,
        startup_s=startup_s,
        anti_alias_hz=anti_alias_hz,
        hampel_samples=window if window >= hampel.MIN_WINDOW_SAMPLES else None,
        low_pass_hz=tuple(low_pass_hz),
        skipped=tuple(skipped),
    )


def _check_waveforms(params: Params, input_rate_hz: float) -> None:
    nominal_hz = params.generator.nominal_frequency_hz
    needed_hz = MIN_SAMPLES_PER_CYCLE * nominal_hz
    if input_rate_hz < 0.999 * needed_hz:
        raise InputError(
            f"Waveforms sampled at {input_rate_hz:.4g} Hz are too coarse for a {nominal_hz:g} Hz "
            f"generator. Record at {needed_hz:g} Hz or more, or log voltage_v and frequency_hz."
        )
    if others := [name for name in params.layout.output_names if name not in METER_OUTPUTS]:
        raise InputError(
            f"Waveforms give voltage_v and frequency_hz, but channels.outputs also asks for "
            f"{', '.join(others)}. Log every output directly, or take those out."
        )
    if params.signals.pll_bandwidth_hz > nominal_hz / 2:
        raise InputError(
            f"signals.pll_bandwidth_hz is {params.signals.pll_bandwidth_hz:g}, so the loop would "
            f"follow unbalance and harmonics. Set it to {nominal_hz / 2:g} or less."
        )
