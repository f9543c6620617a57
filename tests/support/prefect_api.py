"""Ask a real Prefect server what happened, and wait for real processes."""

import socket
import time

import httpx
import psutil


def eventually(condition, patience_s=240):
    """The condition's first true value. The patience only keeps a broken test from hanging."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.1)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def post(api, path, **body):
    answer = httpx.post(f"{api}/{path}", json=body, timeout=60, trust_env=False)
    return answer.raise_for_status().json() if answer.content else None


def events_of(api, root):
    """gentwin's events about one workspace, oldest first."""
    found = post(api, "events/filter", filter={"event": {"prefix": ["gentwin."]}})["events"]
    return [event for event in reversed(found) if event["payload"]["workspace"] == str(root)]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family(pid):
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def running_stage(pid, stage):
    """The process of a DVC stage that runs under `pid`, if there is one."""
    for process in family(pid):
        try:
            if process.cmdline()[-2:] == ["gentwin.tasks", stage]:
                return process
        except psutil.NoSuchProcess:
            continue
    return None


def listening_hosts(pid):
    hosts = set()
    for process in family(pid):
        try:
            hosts |= {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
        except psutil.NoSuchProcess:
            continue
    return hosts
