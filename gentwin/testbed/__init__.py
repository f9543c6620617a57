"""A simulated gas generator set under a programmable load. It shares nothing with the surrogate."""

from gentwin.testbed.drift import DRIFT_KINDS, Drift
from gentwin.testbed.log import write_log
from gentwin.testbed.machine import Machine
from gentwin.testbed.processed import simulate_record
from gentwin.testbed.schedule import Schedule, random_schedule
from gentwin.testbed.simulation import simulate

__all__ = [
    "DRIFT_KINDS",
    "Drift",
    "Machine",
    "Schedule",
    "random_schedule",
    "simulate",
    "simulate_record",
    "write_log",
]
