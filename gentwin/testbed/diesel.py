"""The physical constants of the simulated diesel set, its load bank and its recorder."""

from dataclasses import dataclass

from gentwin.testbed.constants import Constants


@dataclass(frozen=True)
class Diesel(Constants):
    """A 400 kW, 500 kVA, 400 V set. Per-unit values are on `rated_kva` and the nominal values."""

    nominal_voltage_v: float = 230.94  # phase to neutral
    nominal_frequency_hz: float = 50.0
    rated_kva: float = 500.0
    rated_kw: float = 400.0
    voltage_trim_v: float = 0.0  # added to the regulator's set point
    frequency_trim_hz: float = 0.0  # added to the governor's set point, which holds at no load

    # Shaft and four-stroke engine
    inertia_s: float = 0.9  # H, of engine, flywheel and rotor together
    nominal_speed_rpm: float = 1500.0
    displacement_m3: float = 0.018
    volumetric_efficiency: float = 0.92
    indicated_efficiency: float = 0.48  # with air to spare
    rich_loss: float = 0.2  # the share of it that is lost at an excess-air ratio of 1
    rubbing_pu: float = 0.03  # torque that does not depend on speed
    viscous_pu: float = 0.025  # torque in proportion to speed
    fan_pu: float = 0.03  # fan and windage torque, in proportion to speed squared
    dead_time_s: float = 0.025  # from rack to torque at nominal speed; a fixed crank angle
    combustion_noise_pu: float = 0.0072  # the torque's standard deviation at no load
    combustion_noise_growth: float = 0.3  # its relative growth from no fuel to full rack
    combustion_lag_s: float = 0.06

    # PID governor with droop, its actuator and the smoke limiter. Full rack is 1.
    droop: float = 0.03  # the fall in speed from no load to rated power
    idle_rack: float = 0.088  # where the governor expects the rack at no load
    rack_span: float = 0.785  # and how much further at rated power
    governor_gain: float = 11.0
    governor_integral_gain_per_s: float = 7.5
    governor_derivative_gain_s: float = 0.35
    speed_sensing_lag_s: float = 0.015
    actuator_lag_s: float = 0.04
    actuator_rate_per_s: float = 6.0
    full_rack_kg_s: float = 0.027  # fuel at nominal speed
    smoke_limit_air_ratio: float = 1.52  # the least excess-air ratio that the limiter allows
    boost_sensing_lag_s: float = 0.1

    # Turbocharger, charge cooler and manifolds
    turbo_inertia_kg_m2: float = 3.5e-4
    turbo_bearing_w_s2: float = 3e-5  # the loss over the squared speed in rad/s
    compressor_diameter_m: float = 0.105
    compressor_work_factor: float = 0.68  # work on the air over the squared tip speed
    compressor_efficiency: float = 0.76
    compressor_slope_bar_s_kg: float = 0.15  # the pressure lost to flow, with filter and cooler
    cooler_effectiveness: float = 0.85
    manifold_volume_m3: float = 0.05
    exhaust_heat_share: float = 0.36  # of the fuel's energy
    exhaust_lag_s: float = 0.3  # the manifold's walls take up heat first
    turbine_area_m2: float = 0.00135
    turbine_efficiency: float = 0.72

    # Two-axis synchronous machine with transient and subtransient circuits
    d_reactance_pu: float = 2.8
    d_transient_reactance_pu: float = 0.18
    d_subtransient_reactance_pu: float = 0.12
    d_open_circuit_lag_s: float = 2.0
    d_subtransient_lag_s: float = 0.025
    q_reactance_pu: float = 1.7
    q_transient_reactance_pu: float = 0.4
    q_subtransient_reactance_pu: float = 0.16
    q_open_circuit_lag_s: float = 0.15
    q_subtransient_lag_s: float = 0.025
    stator_resistance_pu: float = 0.02
    iron_loss_pu: float = 0.008
    saturation: float = 0.15  # the extra field that nominal flux needs
    saturation_exponent: float = 6.0

    # PI voltage regulator, fed by a permanent-magnet pilot, and a brushless exciter
    regulator_gain: float = 18.0
    regulator_integral_gain_per_s: float = 28.0
    sensing_lag_s: float = 0.015
    exciter_lag_s: float = 0.08
    exciter_reaction: float = 0.2  # the exciter's voltage lost per unit of main field current
    field_ceiling_pu: float = 9.0
    roll_off_knee_pu: float = 0.96  # the speed below which the voltage set point falls
    roll_off_slope: float = 1.2  # per cent of voltage for each per cent of speed
    regulator_noise_pu: float = 0.0009  # the standard deviation of its set point's wander
    regulator_noise_lag_s: float = 0.3

    # Load bank of resistors and reactors, which draws its set points at the nominal values
    load_lag_s: float = 0.004

    # Waveform distortion as shares of the fundamental, and the recorder
    unbalance: float = 0.003
    third_harmonic: float = 0.003
    fifth_harmonic: float = 0.012
    seventh_harmonic: float = 0.007
    sensor_noise_pu: float = 0.002
    spikes_per_s: float = 0.02
    spike_size_pu: float = 0.6  # the largest, as a share of the nominal peak
    power_noise_pu: float = 0.001  # of each reading of measured power
