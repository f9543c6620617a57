"""The event-conditioned Hankel-DMDc surrogate. Arrays in, arrays out; no files."""
