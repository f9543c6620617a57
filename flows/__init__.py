"""Prefect flows that order the pipeline's steps."""

from gentwin.common.offline import stay_offline

stay_offline()
