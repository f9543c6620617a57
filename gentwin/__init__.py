"""Forecast a generator's voltage and frequency before the load is switched."""

__version__ = "0.1.0"
