"""The physical constants of the simulated gas set, its load and its recorder."""

from dataclasses import dataclass

from gentwin.testbed.constants import Constants


@dataclass(frozen=True)
class Machine(Constants):
    """A 180 kW, 225 kVA, 480 V set. Per-unit values are on `rated_kva` and the nominal values."""

    nominal_voltage_v: float = 277.0  # phase to neutral
    nominal_frequency_hz: float = 60.0
    rated_kva: float = 225.0
    rated_kw: float = 180.0
    voltage_trim_v: float = 0.0  # added to the regulator's set point
    frequency_trim_hz: float = 0.0  # added to the governor's set point

    # Shaft and engine
    inertia_s: float = 0.5  # H, of engine, flywheel and rotor together
    friction_pu: float = 0.1  # friction, pumping and fan torque at nominal speed
    overload_ratio: float = 1.1  # the power at full throttle over the rated power
    throttle_lag_s: float = 0.03
    opening_rate_pu_s: float = 1.0
    closing_rate_pu_s: float = 2.0
    manifold_lag_s: float = 0.12
    dead_time_s: float = 0.035  # from intake to power stroke
    combustion_noise_pu: float = 0.009  # the torque's standard deviation at no load
    combustion_noise_growth: float = 1.0  # its relative growth per unit of load torque
    combustion_lag_s: float = 0.1  # how long an uneven mixture lasts

    # Isochronous PI governor
    governor_gain: float = 4.0
    governor_integral_gain_per_s: float = 4.5

    # Two-axis synchronous machine
    d_reactance_pu: float = 2.6
    d_transient_reactance_pu: float = 0.22
    d_open_circuit_lag_s: float = 1.7
    q_reactance_pu: float = 1.3
    q_transient_reactance_pu: float = 0.3
    q_open_circuit_lag_s: float = 0.08
    stator_resistance_pu: float = 0.02

    # PI voltage regulator and a shaft-driven exciter
    regulator_gain: float = 9.0
    regulator_integral_gain_per_s: float = 14.0
    sensing_lag_s: float = 0.02
    exciter_lag_s: float = 0.1
    field_ceiling_pu: float = 6.0
    roll_off_knee_pu: float = 0.98  # the speed below which the voltage set point falls
    roll_off_slope: float = 1.0  # per cent of voltage for each per cent of speed
    regulator_noise_pu: float = 0.003  # the standard deviation of its set point's wander
    regulator_noise_lag_s: float = 0.1

    # Constant-power electronic load
    load_lag_s: float = 0.005
    load_sensing_lag_s: float = 0.02

    # Waveform distortion as shares of the fundamental, and the recorder
    unbalance: float = 0.005
    third_harmonic: float = 0.008
    fifth_harmonic: float = 0.015
    seventh_harmonic: float = 0.008
    sensor_noise_pu: float = 0.002
    spikes_per_s: float = 0.02
    spike_size_pu: float = 0.6  # the largest, as a share of the nominal peak
    power_noise_pu: float = 0.001  # of each reading of measured power
