"""Prefect flows that order the pipeline's steps."""

from gentwin.offline import stay_offline

stay_offline()
