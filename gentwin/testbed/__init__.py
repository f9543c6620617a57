"""Simulated gas and diesel generator sets under load. They share nothing with the surrogate."""

from gentwin.testbed.acceptance import ACCEPTANCE_S, acceptance_schedule
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.drift import DRIFT_KINDS, Drift
from gentwin.testbed.load_profiles import Schedule, random_schedule
from gentwin.testbed.log import write_log
from gentwin.testbed.machine import Machine
from gentwin.testbed.machines import MACHINES, AnyMachine, generator_params
from gentwin.testbed.processed import simulate_record
from gentwin.testbed.simulation import simulate

__all__ = [
    "ACCEPTANCE_S",
    "DRIFT_KINDS",
    "MACHINES",
    "AnyMachine",
    "Diesel",
    "Drift",
    "Machine",
    "Schedule",
    "acceptance_schedule",
    "generator_params",
    "random_schedule",
    "simulate",
    "simulate_record",
    "write_log",
]
