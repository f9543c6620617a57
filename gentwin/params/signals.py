"""Parameters of the causal preprocessing."""

from typing import Annotated

from pydantic import Field

from gentwin.params.section import NonNegative, Positive, Section


class SignalsParams(Section):
    model_rate_hz: Positive = 200.0
    max_gap_s: Positive | None = None
    startup_s: NonNegative | None = None
    rms_cycles: Annotated[Positive, Field(ge=0.5, le=600)] = 3.0
    pll_bandwidth_hz: Positive = 5.0
    hampel_window_s: NonNegative = 0.035
    hampel_sigmas: Positive = 3.0
    min_spike_fraction: NonNegative = 0.01
    outage_margin_s: NonNegative = 5.0
    recover_steps: bool | None = None
    low_pass_hz: dict[str, Positive] = {"voltage_v": 12.0, "frequency_hz": 6.0}  # noqa: RUF012
