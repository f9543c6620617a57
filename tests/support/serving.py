"""`gentwin serve` as a process of its own, on a free loopback port."""

import re
import subprocess
import threading
from contextlib import contextmanager

import httpx

from support.workspaces import environment


@contextmanager
def server_process(root, *flags, command="serve", env=None):
    """(the process, its address). It must stop cleanly, having printed no traceback."""
    words = ["gentwin", "-C", str(root), command, "--port", "0", *map(str, flags)]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, env=env or environment(), text=True, **pipes) as process:
        lines = [process.stderr.readline()]
        while lines[-1] and " is at http" not in lines[-1]:
            lines.append(process.stderr.readline())
        announced = lines[-1]
        reader = threading.Thread(target=lambda: lines.extend(process.stderr))
        reader.start()
        try:
            url = re.search(r"http://127\.0\.0\.1:[0-9]+", announced)
            assert url, lines
            httpx.get(f"{url[0]}/health", timeout=60, trust_env=False)
            yield process, url[0]
        finally:
            process.terminate()
            reader.join()
    assert (process.returncode, "Traceback" in "".join(lines)) == (0, False), "".join(lines)


@contextmanager
def served(root, *flags):
    with server_process(root, *flags) as (_, url):
        yield url
