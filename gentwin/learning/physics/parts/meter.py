"""Each reading follows its quantity through two equal lags."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# fmt: off
METER = Part(
    "meter",
    "a fitted lag in each output, ahead of the product's own filters",
    (
        Parameter("voltage_meter_lag_s", "s", "of the voltage reading", 0.025, 0.002, 0.3),
        Parameter("frequency_meter_lag_s", "s", "of the frequency reading", 0.045, 0.004, 0.4),
    ),
    (
        State("voltage_halfway", "pu", "after the first lag"),
        State("voltage_reading", "pu", "after both", lag_s="voltage_meter_lag_s", stages=2),
        State("frequency_halfway", "pu", "after the first lag"),
        State("frequency_reading", "pu", "after both", lag_s="frequency_meter_lag_s", stages=2),
    ),
)
# fmt: on


@inlined
def settle(run: Fields) -> None:
    run.voltage_halfway = run.voltage_reading = run.voltage
    run.frequency_halfway = run.frequency_reading = run.speed


@inlined
def advance(run: Fields, frequency: float) -> None:
    pace = run.voltage_reading_pace
    run.voltage_halfway += pace * (run.voltage - run.voltage_halfway)
    run.voltage_reading += pace * (run.voltage_halfway - run.voltage_reading)
    pace = run.frequency_reading_pace
    run.frequency_halfway += pace * (frequency - run.frequency_halfway)
    run.frequency_reading += pace * (run.frequency_halfway - run.frequency_reading)
