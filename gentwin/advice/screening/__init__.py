"""Decide whether a load plan stays within limits, how much can be added, and in what stages."""
