"""What a load test showed, measured as an analyser does and judged against limits."""
