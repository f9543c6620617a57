"""Advice out: from a plan and a model to a forecast, a verdict or a sequence."""
