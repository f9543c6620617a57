"""The one judge of limits, for load tests, screening and the run report."""
