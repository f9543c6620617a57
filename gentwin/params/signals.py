"""Parameters of the causal preprocessing."""

from gentwin.params.section import Positive, Section


class SignalsParams(Section):
    model_rate_hz: Positive = 200.0
    max_gap_s: Positive | None = None
    rms_cycles: Positive = 3.0
    pll_bandwidth_hz: Positive = 5.0
    low_pass_hz: dict[str, Positive] = {"voltage_v": 12.0, "frequency_hz": 6.0}  # noqa: RUF012
