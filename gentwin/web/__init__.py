"""The operator's display and the HTTP API behind it."""
