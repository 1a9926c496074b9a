"""Shared by the benchmarks that time pvemu beside a peer."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager


def best_times(*actions, rounds):
    """Each action's least time. They take turns, so that all meet the same background load."""
    best = [float("inf")] * len(actions)
    for _ in range(rounds):
        for index, action in enumerate(actions):
            began = time.perf_counter()
            action()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def report(name, figures, met):
    print(f"{name}: {figures}: {'met' if met else 'MISSED'}")
    return met


@contextmanager
def served_simulator(*arguments):
    """`pvemu sim` in a process of its own. Yields its address."""
    command = [sys.executable, "-m", "pvemu", "sim", "--port", "0", "--json", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield json.loads(server.stdout.readline())["resource"]
        finally:
            server.terminate()
