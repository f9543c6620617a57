"""The parts of a generator set, one to a file: what each declares, and its equations.

Values are per unit of the rated kVA and the nominal voltage and speed, unless a unit is named. An
equation reads and writes one `run`, which has an attribute for all that any part declares. It may
use arithmetic, `min`, `max` and `sqrt` but no branch, so that many runs advance as one vector.
"""
