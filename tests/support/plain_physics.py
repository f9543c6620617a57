"""The physics model's equations for one run, in plain Python with complex numbers."""

import math
from types import SimpleNamespace

import numpy as np


def clip(value, low, high):
    return min(max(value, low), high)


class PlainSet:
    def __init__(self, named, load, step_s):
        self.k, self.step_s = (k := SimpleNamespace(**named)), step_s
        voltage = k.no_load_voltage
        for _ in range(12):
            power = complex(*load) * (k.impedance_share * voltage**2 + 1 - k.impedance_share)
            self.trim = k.restored_share * k.droop * power.real
            self.speed = k.no_load_speed + self.trim - k.droop * power.real
            voltage = self.set_point(power)
        current = power.conjugate() / voltage
        x_q = self.speed * (k.q_transient_reactance + k.q_reaction)
        axis = voltage + complex(k.resistance, x_q) * current
        turn = 1j * abs(axis) / axis
        i = current * turn
        self.e_q = (voltage * turn.imag + k.resistance * i.imag) / self.speed
        self.e_q += k.transient_reactance * i.real
        self.e_d, self.slow_i_d = k.q_reaction * i.imag, i.real
        self.field = self.field_needed(i)
        self.field_integral = self.field / self.exciter_gain(voltage)
        self.fuel = k.damping * (self.speed - 1) + (power.real + k.loss * abs(i) ** 2) / self.speed
        self.torque = self.fuel_integral = self.fuel
        self.mixture, self.relief, self.spent = [self.fuel] * 4, 0, 0
        self.boost, self.acceleration, self.power = self.steady_boost(), 0, power.real
        self.sensed = self.volts_1 = self.volts_2 = voltage
        self.hertz_1 = self.hertz_2 = self.speed

    def lag(self, name, target, lag_s, quicker=1):
        now = getattr(self, name)
        setattr(self, name, now + quicker * (1 - math.exp(-self.step_s / lag_s)) * (target - now))

    def set_point(self, power):
        k = self.k
        droops = k.voltage_droop * power.imag + k.load_droop * power.real
        return k.no_load_voltage - droops - k.knee_slope * max(k.knee - self.speed, 0)

    def field_needed(self, i):
        return (
            self.e_q + self.k.saturation * max(self.e_q - 0.8, 0) ** 2 + self.k.d_reaction * i.real
        )

    def exciter_gain(self, voltage):
        supply = 1 - self.k.shunt_share + self.k.shunt_share * voltage
        return supply * max(1 + self.k.exciter_speed_gain * (self.speed - 1), 0.2)

    def steady_boost(self):
        exhaust = clip(self.fuel * (1 + self.k.boost_speed_gain * (self.speed - 1)), 0, 1.5)
        return exhaust * (1 - self.k.boost_curve * (1 - min(exhaust, 1)))

    def terminals(self, load):
        k, speed = self.k, self.speed
        y = complex(*load).conjugate() * (
            k.impedance_share + (1 - k.impedance_share) / self.sensed**2
        )
        damped = k.transient_reactance * k.subtransient_share
        x_d, x_q = speed * (k.transient_reactance - damped), speed * k.q_transient_reactance
        impedance = np.array([[k.resistance, -x_q], [x_d, k.resistance]])
        admittance = np.array([[y.real, -y.imag], [y.imag, y.real]])
        behind = speed * np.array([self.e_d, self.e_q - damped * self.slow_i_d])
        v = complex(*np.linalg.solve(np.eye(2) + impedance @ admittance, behind))
        return v, y * v

    def relieve(self):
        k, step_s = self.k, self.step_s
        under = clip((k.relief_knee - self.speed) / 0.004, 0, 1)
        fading, resting = under * k.relief_fade_per_s * (1 - self.spent), (1 - under) * self.spent
        self.spent += step_s * (fading - resting)
        wanted = under * k.relief_depth * (1 - self.spent)
        slowest = self.relief - step_s * k.relief_return_per_s
        self.relief = max(self.relief + (wanted - self.relief) * step_s / 0.03, slowest)

    def as_governed(self, error):
        k, away = self.k, min(self.fuel, 1) - 0.4
        seen = math.copysign(max(abs(error) - k.deadband, 0), error)
        return seen * max(1 + k.gain_slope * away + k.gain_bend * away**2, 0.1)

    def restore(self):
        k, before = self.k, self.trim
        target = k.restored_share * (before + k.no_load_speed - self.speed)
        self.lag("trim", target, k.restoring_lag_s)
        most = self.step_s * k.restoring_rate_per_s
        self.trim = clip(self.trim, before - most, before + most)

    def delayed(self, fuel):
        k = self.k
        pace = 1 - math.exp(-4 * self.step_s / k.fuel_delay_s) if k.fuel_delay_s else 1
        pace = min(pace * (1 + k.delay_shortening * max(self.fuel, 0)), 1)
        for stage, held in enumerate(self.mixture):
            fuel = self.mixture[stage] = held + pace * (fuel - held)
        return fuel

    def excite(self, voltage, power, i):
        k = self.k
        self.lag("sensed", voltage, 0.015)
        self.relieve()
        error = self.set_point(power) - self.relief - self.sensed
        integral = self.field_integral + self.step_s * k.regulator_integral_per_s * error
        self.field_integral = clip(integral, 0, k.ceiling)
        wanted = clip(self.field_integral + k.regulator_gain * error, 0, k.ceiling)
        self.lag("field", wanted * self.exciter_gain(voltage), k.exciter_lag_s)
        self.lag("slow_i_d", i.real, 0.03)
        self.lag("e_d", k.q_reaction * i.imag, k.q_lag_s)
        self.lag("e_q", self.e_q + self.field - self.field_needed(i), k.field_lag_s)

    def drive(self, power, i):
        k, step_s = self.k, self.step_s
        least, most = -k.motoring_torque, min(k.unboosted_fuel + k.boost_gain * self.boost, 2.5)
        self.lag("power", power, 0.2)
        error = self.as_governed(k.no_load_speed + self.trim - k.droop * self.power - self.speed)
        wanted = self.fuel_integral + k.governor_gain * error
        wanted -= k.governor_derivative_s * self.acceleration
        demand = clip(wanted, least, most)
        free = 1 - (1 - k.windup_share) * min(abs(wanted - demand) / 0.03, 1)
        integral = self.fuel_integral + step_s * k.governor_integral_per_s * error * free
        self.fuel_integral = clip(integral, least - k.wind_down, most + k.wind_up)
        self.restore()
        widest = self.fuel + step_s * k.opening_rate_per_s
        self.lag("fuel", demand, k.actuator_lag_s)
        self.fuel = min(self.fuel, widest)
        burnt = self.fuel - k.boost_efficiency * max(self.steady_boost() - self.boost, 0)
        self.lag("boost", self.steady_boost(), k.turbo_lag_s, 1 + k.turbo_quickening * self.boost)
        self.lag("torque", self.delayed(burnt), k.burn_lag_s)
        opposing = k.damping * (self.speed - 1) + (power + k.loss * abs(i) ** 2) / self.speed
        rate = (self.torque - opposing) / (2 * k.inertia_s)
        self.lag("acceleration", rate, 0.03)
        self.speed += step_s * rate

    def step(self, load):
        v, i = self.terminals(load)
        power = v * i.conjugate()
        self.excite(abs(v), power, i)
        self.drive(power.real, i)
        self.lag("volts_1", abs(v), self.k.voltage_meter_lag_s / 2)
        self.lag("volts_2", self.volts_1, self.k.voltage_meter_lag_s / 2)
        self.lag("hertz_1", self.speed, self.k.frequency_meter_lag_s / 2)
        self.lag("hertz_2", self.hertz_1, self.k.frequency_meter_lag_s / 2)


def plain_readings(named, loads, step_s=1 / 200):
    machine, readings = PlainSet(named, loads[0], step_s), []
    for load in loads:
        readings.append((machine.volts_2, machine.hertz_2))
        machine.step(load)
    return np.array(readings)
