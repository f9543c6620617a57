"""The load test: which steps to run, and what they showed."""
