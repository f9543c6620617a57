"""Latency and throughput of `gentwin serve` on loopback, across a promotion."""

import http.client
import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from common import print_table
from measuring import GENTWIN

from gentwin.testbed import random_schedule, write_log
from gentwin.workspace.scaffold import create_workspace
from support.serving import server_process

RATE_PER_S, SECONDS, CLIENTS = 200, 60, 4
LOADS = random_schedule(6000, seed=5)


def ask(connection, number):
    """(seconds taken, version), for a different step each time."""
    start, target = ([LOADS.p_kw[i % 900], LOADS.q_kvar[i % 900]] for i in (number, number + 1))
    step = {"time_s": 0, "p_kw": target[0], "q_kvar": target[1]}
    body = json.dumps({"plan": [step], "start": start, "horizon_s": 5}).encode()
    started = time.perf_counter()
    connection.request("POST", "/api/screen", body, {"content-type": "application/json"})
    response = connection.getresponse()
    answer = json.loads(response.read())
    return time.perf_counter() - started, answer["version"] if response.status == 200 else None


def one_client(address, numbers, begin=None):
    """With `begin`, each request is due at its own time, and lateness counts as latency."""
    results = []
    with closing(http.client.HTTPConnection(address, timeout=30)) as connection:
        for number in numbers:
            early_s = begin + number / RATE_PER_S - time.perf_counter() if begin else 0
            time.sleep(max(early_s, 0))
            seconds, version = ask(connection, number)
            results.append((seconds - min(early_s, 0), version))
    return results


def summary(name, results, extra):
    median_ms, worst_ms = 1e3 * np.percentile([seconds for seconds, _ in results], [50, 99])
    errors = sum(version is None for _, version in results)
    return [name, f"{len(results):,}", errors, f"{median_ms:.1f}", f"{worst_ms:.1f}", extra]


def across_a_promotion(process, address, root):
    memory_mb, server = [], psutil.Process(process.pid)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    begin, count = time.perf_counter() + 0.1, RATE_PER_S * SECONDS
    command = [GENTWIN, "-C", root, "recalibrate"]
    with ThreadPoolExecutor(CLIENTS) as pool, subprocess.Popen(command, **quiet):
        clients = [
            pool.submit(one_client, address, range(n, count, CLIENTS), begin)
            for n in range(CLIENTS)
        ]
        while not all(client.done() for client in clients):
            memory_mb.append(server.memory_info().rss / 1e6)
            time.sleep(1)
    results = [result for client in clients for result in client.result()]
    answered = {v: sum(version == v for _, version in results) for v in (1, 2)}
    memory = ", ".join(f"{mb:.0f}" for mb in [*memory_mb[::15], memory_mb[-1]])
    note = (
        f"answers by version: {answered}; over {len(memory_mb)} s; memory every 15 s: {memory} MB"
    )
    return summary(f"{RATE_PER_S} a second, with `recalibrate` running", results, note)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        workspace = create_workspace(Path(scratch) / "generator")
        for seed, seconds in ((1, 3000), (2, 600)):
            write_log(workspace.inbox / f"run{seed}.parquet", seconds, seed, rms=True)
        subprocess.run([GENTWIN, "-C", workspace.root, "refresh"], capture_output=True, check=True)
        write_log(workspace.inbox / "run3.parquet", 900, seed=3, rms=True)
        with server_process(workspace.root) as (process, url):
            address = url.removeprefix("http://")
            rows = [summary("One client", one_client(address, range(3000)), "")]
            rows.append(across_a_promotion(process, address, workspace.root))
    headers = ["Load", "Requests", "Errors", "Median (ms)", "99th percentile (ms)", ""]
    print_table("A 5 s screen over HTTP, on a model of simulated data", headers, rows)
