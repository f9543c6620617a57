"""Read logs, plans and histories. Conversion and validation are imported from their modules."""

from gentwin.logs.frame import read_frame
from gentwin.logs.log import Chunk, Log, open_log

__all__ = ["Chunk", "Log", "open_log", "read_frame"]
