"""params.yaml: its schema and its reader."""

from gentwin.params.reading import load_params
from gentwin.params.schema import Params

__all__ = ["Params", "load_params"]
