"""Excitation after IEEE 421.5's types AC1A, AC8B and ST1A, with a small set's speed relief."""

from numba import njit

from .parts import clip, layout

AC1A, AC8B, ST1A = 0, 1, 2
EXCITER = layout(
    "kind set_point reactive_droop sensing_s knee volts_per_hertz relief_depth relief_return_s "
    "ka ta_s kf tf_s kp ki kd td_s lead_s lag_s floor ceiling te_s saturation demagnetising kc",
    "sensed relief regulator memory integral exciter_volts",
)
RECTIFIER_SLOPE = 0.577  # the bridge's first mode of commutation
SATURATION_KNEE = 2.5


@njit(cache=True)
def _target(x, reactive_current, speed):
    roll_off = x.volts_per_hertz * max(x.knee - speed, 0.0)
    return x.set_point - x.reactive_droop * reactive_current - roll_off - x.relief


@njit(cache=True)
def _exciter_field(x, field_current):
    saturation = x.saturation * max(x.exciter_volts - SATURATION_KNEE, 0.0) ** 2
    return x.exciter_volts + saturation + x.demagnetising * field_current


@njit(cache=True)
def advance(x, volts, reactive_current, speed, field_current, step_s):
    """Move on by a step, and give the main field's voltage."""
    x.sensed += step_s * (volts - x.sensed) / x.sensing_s
    if speed < x.knee:
        x.relief = x.relief_depth
    elif x.relief > 0:
        x.relief = max(x.relief - step_s * x.relief_depth / x.relief_return_s, 0.0)
    error = _target(x, reactive_current, speed) - x.sensed

    if x.kind == ST1A:
        demand = x.ka * (x.memory + x.lead_s / x.lag_s * (error - x.memory))
        x.memory += step_s * (error - x.memory) / x.lag_s
        x.regulator += step_s * (demand - x.regulator) / x.ta_s
        x.regulator = clip(x.regulator, volts * x.floor, volts * x.ceiling - x.kc * field_current)
        return x.regulator

    field = _exciter_field(x, field_current)
    if x.kind == AC1A:
        rate = (field - x.memory) / x.tf_s
        demand = x.ka * (error - x.kf * rate)
    else:
        rate = (error - x.memory) / x.td_s
        demand = x.kp * error + x.integral + x.kd * rate
        if (demand < x.ceiling or error < 0) and (demand > x.floor or error > 0):
            x.integral += step_s * x.ki * error
    x.memory += step_s * rate
    x.regulator = clip(x.regulator + step_s * (demand - x.regulator) / x.ta_s, x.floor, x.ceiling)
    x.exciter_volts = max(x.exciter_volts + step_s * (x.regulator - field) / x.te_s, 0.0)
    return max(x.exciter_volts - RECTIFIER_SLOPE * x.kc * field_current, 0.0)


@njit(cache=True)
def settle(x, reactive_current, speed, field_current):
    """Steady running above the knee. Gives the terminal voltage that would hold it."""
    x.relief = 0.0
    if x.kind == ST1A:
        x.regulator = field_current
        error = x.memory = field_current / x.ka
    else:
        x.exciter_volts = field_current * (1 + RECTIFIER_SLOPE * x.kc)
        x.regulator = x.integral = _exciter_field(x, field_current)
        error = x.regulator / x.ka if x.kind == AC1A else 0.0
        x.memory = x.regulator if x.kind == AC1A else 0.0
    x.sensed = _target(x, reactive_current, speed) - error
    return x.sensed
