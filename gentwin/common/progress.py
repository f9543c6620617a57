"""Where long jobs say what they are doing. The command line prints it."""

import logging

progress = logging.getLogger("gentwin.progress")
