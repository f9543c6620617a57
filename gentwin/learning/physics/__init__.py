"""A generator set's equations, fitted to its own load steps. Arrays in, arrays out; no files."""
