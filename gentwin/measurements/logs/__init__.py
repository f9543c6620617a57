"""Read logs, plans and histories. Conversion and validation are imported from their modules."""

from gentwin.measurements.logs.frame import read_frame
from gentwin.measurements.logs.log import Chunk, Log, open_log

__all__ = ["Chunk", "Log", "open_log", "read_frame"]
