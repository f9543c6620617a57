"""Describe a file, and suggest the parameters that would read it."""
