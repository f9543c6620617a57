"""What a log must satisfy, judged by Great Expectations."""
