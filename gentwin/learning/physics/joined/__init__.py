"""Several fitted sets on one bus, with no further fit."""
