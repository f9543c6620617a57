"""Causal signal processing: from logged rows to outputs and commands at the model rate."""

from gentwin.measurements.signals.chain import Block
from gentwin.measurements.signals.preprocessor import Preprocessor

__all__ = ["Block", "Preprocessor"]
