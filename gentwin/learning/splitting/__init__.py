"""Divide runs among training, tuning, calibration and test, with no sample used twice."""
