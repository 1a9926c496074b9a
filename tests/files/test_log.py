"""A log never holds up the loop, and a long run does not grow."""

import gc
import os
import subprocess
import sys
import tracemalloc

import pytest

import pvemu
from pvemu.files.results import background_writer

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX pipes and file-size limits")


@posix
def test_a_disk_that_fills_leaves_whole_rows_and_the_run_whole(tmp_path):
    script = (
        "import resource; from pvemu.cli.main import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); main()"
    )
    flags = ["run", "demo", "--duration", "1", "--log", tmp_path / "run.csv"]
    result = subprocess.run([sys.executable, "-Bc", script, *flags], capture_output=True, text=True)
    assert (result.returncode, "Output off after 1" in result.stdout) == (2, True)
    assert "goes on without its log" in result.stderr
    rows = (tmp_path / "run.csv").read_text()
    assert (rows[-1], {row.count(",") for row in rows.splitlines()}) == ("\n", {16})


@posix
def test_a_log_that_stops_taking_data_does_not_stop_the_loop(tmp_path, monkeypatch):
    monkeypatch.setattr(background_writer, "_PATIENCE", 0.1)
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with pvemu.Emulator("demo", plant={"latency": 0}) as emulator:
        emulator.start(log=pipe)
        stuck = emulator.station_output.recording
        while emulator.summary.readings < 3000:  # three times what a pipe holds
            emulator.wait(0.05)
        with pytest.raises(pvemu.InputError, match="stopped taking data"):
            emulator.stop()
        assert not emulator.read_output()
    os.close(reader)
    stuck._writer.close()
    stuck._file.close()


def test_memory_is_flat():
    with pvemu.Emulator("demo", instrument="ea-ps9080-50", fast=True) as emulator:
        emulator.start()
        tracemalloc.start()
        sizes = []
        for minute in range(8):
            for second in range(20):
                emulator.set_conditions(300 + 30 * second + minute)
                emulator.wait(1)
            gc.collect()  # SciPy's root finder leaves cycles, which are garbage and no leak
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert sizes[-1] - sizes[5] < 30_000  # the bounded caches are full by then
