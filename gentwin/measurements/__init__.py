"""Measurements in: from a log's file to samples at the model's rate."""
