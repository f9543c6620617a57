"""Which column is which channel, in what unit, and where the commands come from."""
