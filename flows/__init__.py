"""Prefect flows that order the pipeline's steps."""
