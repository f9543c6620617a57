"""The engineer's workbench: from a dropped log to a report and a twin, in the browser."""
