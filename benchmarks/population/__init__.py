"""Simulated machines from textbook models, which share no equations with gentwin's own.

Numba notices a change only in a function's own file: after editing a part, delete __pycache__.
"""

from .families import FAMILIES, draw
from .machine import Machine

__all__ = ["FAMILIES", "Machine", "draw"]
