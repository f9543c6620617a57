"""Causal signal processing: from logged rows to outputs and commands at the model rate."""

from gentwin.measurements.signals.preprocessor import Block, Preprocessor

__all__ = ["Block", "Preprocessor"]
