import platform
import subprocess
import sys

import pytest

# Every other array stays until the end, so that the heap cannot simply shrink.
JOB = """
import numpy as np, psutil
from gentwin.common.memory import returning_memory
np.ones(2_000_000)  # Having freed this, glibc takes smaller arrays from its heap.
before = psutil.Process().memory_info().rss
with returning_memory():
    kept = [np.ones(size) for size in [100_000, 2000] * 250][1::2]
print(psutil.Process().memory_info().rss - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators need no help")
def test_the_200_mb_that_a_job_has_freed_go_back_to_the_system():
    assert int(subprocess.check_output([sys.executable, "-P", "-c", JOB])) < 30e6
