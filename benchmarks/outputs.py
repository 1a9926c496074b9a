"""Several outputs: their curves, their loop rates, and faults. Exits 1 if a target is missed.

Name `curves`, `rates` or `faults` to run only those. The rates need a quiet machine.
"""

import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

import pvemu
from benchmarks.page import conclude, measure
from pvemu.bench.output_setup import OutputSetup
from pvemu.station.simulators import simulator_server
from tests.support import faults, several
from tests.support.rig import matrix_loads, true_errors

FOUR = (("rigol-dp832", (1, 2, 3)), ("keysight-e36312a", (2,)))
FAULTY = {
    "the DP832": FOUR,
    "the E36312A": FOUR[::-1],
    "two channels of an HMP4040": (("rs-hmp4040", (1, 3)),),
    "an E3649A, with its one switch": (("agilent-e3649a", (1, 2)),),
}
MOST_ERROR, LEAST_RATE = 0.005, 0.8
EIGHT, SECONDS, ROUNDS = 8, 3, 3


def curves():
    """In virtual time. Each output meets the twenty loads, at other times than its neighbours."""
    benches = [OutputSetup(instrument=name, channel=n) for name, channels in FOUR for n in channels]
    with pvemu.EmulatorGroup("demo", bench=benches, scale_to_fit=True, fast=True) as group:
        loads = [list(matrix_loads(each.curve).values()) for each in group]
        worst = np.zeros(len(group))
        group.start()
        for step in range(len(loads[0])):
            for place, emulator in enumerate(group):
                emulator.set_load(loads[place][(step + 5 * place) % len(loads[place])])
            group.wait(12)
            for _ in range(20):
                group.wait(0.1)
                states = [np.array([several.terminals(each)]).T for each in group]
                errors = [true_errors(e.curve, *s)[0] for e, s in zip(group, states, strict=True)]
                worst = np.maximum(worst, errors)
        for bench, emulator, error in zip(benches, group, worst, strict=True):
            rate = emulator.summary.loop_hz
            print(f"{bench.instrument} {bench.channel}: {error:.2%} at worst, {rate:.0f} Hz")
    title = "worst curve error of the four outputs"
    yield measure(title, f"{100 * worst.max():.2f} %", "0.5 %", worst.max() <= MOST_ERROR)


def _serve(pipe):
    options = {"host": "127.0.0.1", "port": 0, "serial": False, "profile": None, "plant": {}}
    with ExitStack() as cleanup:
        servers = [
            simulator_server(instrument="keysight-e36234a", load="resistor:10", **options)
            for _ in range(EIGHT)
        ]
        pipe.send([cleanup.enter_context(server).resource for server in servers])
        pipe.recv()


@contextmanager
def served():
    """In another process, so that the simulators' work is not counted against the loops."""
    here, there = multiprocessing.Pipe()
    process = multiprocessing.Process(target=_serve, args=(there,), daemon=True)
    process.start()
    try:
        yield here.recv()
    finally:
        here.send(None)
        process.join()


def rates():
    """In real time, over sockets and with the guard. One output and eight take turns."""
    shares = []
    with served() as addresses:
        benches = [OutputSetup(resource=address) for address in addresses]
        for _ in range(ROUNDS):
            with pvemu.Emulator("demo", bench=benches[0]) as emulator:
                alone = emulator.run(SECONDS).loop_hz
            with pvemu.EmulatorGroup("demo", bench=benches) as group:
                slowest = min(summary.loop_hz for summary in group.run(SECONDS))
            shares.append(slowest / alone)
            print(f"alone {alone:.0f} Hz, slowest of eight {slowest:.0f} Hz: {shares[-1]:.2f}")
    title = f"slowest of eight loops, as a share of a lone one's {alone:.0f} Hz"
    figures = f"{min(shares):.2f} to {max(shares):.2f}"
    yield measure(title, figures, f"{LEAST_RATE}", np.median(shares) >= LEAST_RATE)


def injected_faults():
    """Every fault at every step of the first supply's traffic, as in benchmarks.faults."""
    with ProcessPoolExecutor() as pool:
        campaigns = pool.map(partial(faults.campaign, trial=several.trial), FAULTY.values())
    for name, (injected, wrong) in zip(FAULTY, campaigns, strict=True):
        print(*wrong, sep="\n", end="\n" * bool(wrong))
        figures = f"{len(wrong)} of {injected:,}"
        yield measure(f"faults that end unsafely, on {name}", figures, "none", not wrong)


def main():
    parts = {"curves": curves, "rates": rates, "faults": injected_faults}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PVEMU_CONFIG_DIR"] = folder
        return conclude("outputs", (m for name in sys.argv[1:] or parts for m in parts[name]()))


if __name__ == "__main__":
    sys.exit(main())
