"""The guard and a link that is slow or dead: whom it spares, and how it tells the user."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from unittest.mock import Mock

import psutil
import pytest

from pvemu.control import alarm
from pvemu.control.clock import RealClock
from pvemu.control.supply import Limits
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import identify
from pvemu.drivers.links import waiting
from pvemu.drivers.links.visa import VisaLink
from pvemu.drivers.safety import guard, guarded_output
from tests.support.guards import end
from tests.support.plain_supply import wait_until
from tests.support.vxi11_server import Vxi11Server

posix = pytest.mark.skipif(os.name == "nt", reason="these need POSIX signals and scripts")
# Switches on under a guard, and then stands still or is suspended.
HOLDER = """
import os, signal, sys, time
from pvemu.control.clock import RealClock
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import identify
from pvemu.drivers.links.visa import VisaLink
from pvemu.drivers.safety import guard

guard.HANG_SECONDS, guard.RELEASE_SECONDS = 1, float(sys.argv[3])
watcher, link = guard.Guard(), VisaLink(sys.argv[1])
connection = Connection(link, RealClock(), identify(link, RealClock(), None, str), None)
link.write("OUTP ON")
watcher.arm(connection, {})
if sys.argv[2] == "is suspended":
    os.kill(os.getpid(), signal.SIGSTOP)
time.sleep(1000)
"""


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    """Returns what has been shown on the desktop."""
    shown = tmp_path / "shown"
    shown.touch()
    for name in ("notify-send", "osascript"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" >> "{shown}"\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return shown.read_text


@pytest.fixture
def holder(plain_supply, tmp_path, desktop):
    with ExitStack() as cleanup:

        def start(manner, release_seconds, **options):
            supply, errors = plain_supply(), tmp_path / "errors"

            def answer(line):
                server.silent = line == "OUTP ON"
                return supply.answer(line)

            server = cleanup.enter_context(Vxi11Server(answer))
            command = [sys.executable, "-c", HOLDER, server.resource, manner, str(release_seconds)]
            with errors.open("w") as stream:
                process = cleanup.enter_context(subprocess.Popen(command, stderr=stream, **options))
            cleanup.callback(process.kill)
            wait_until(lambda: supply.on, 60)
            (watcher,) = psutil.Process(process.pid).children()
            cleanup.callback(end, watcher)
            return process, supply, server, errors.read_text

        yield start


@posix
def test_a_pvemu_that_can_let_go_of_a_dead_link_is_spared_and_the_user_warned(holder, desktop):
    process, supply, server, errors = holder("stands still", 100)
    wait_until(lambda: "MAY STILL BE ON" in errors() and "MAY STILL BE ON" in desktop())
    server.silent = False
    wait_until(lambda: "is now off" in desktop())
    assert (supply.on, process.poll()) == (False, None)


@posix
def test_a_kill_by_the_guard_comes_with_a_warning_even_with_no_standard_streams(holder, desktop):
    process, *_ = holder("is suspended", 0.1, preexec_fn=lambda: os.closerange(0, 3))
    assert process.wait(60) == -signal.SIGKILL
    wait_until(lambda: "MAY STILL BE ON: pvemu has hung" in desktop())


def test_only_threads_that_beat_or_wait_for_a_link_are_called_alive(plain_supply, monkeypatch):
    supply, said = plain_supply(), []
    with closing(guard.Guard()) as watcher, closing(VisaLink(supply.resource)) as link:
        monkeypatch.setattr(guard, "HANG_SECONDS", 1000)
        watcher.arm(Connection(link, RealClock(), identify(link, RealClock(), None, str), 1), {})
        wait_until(lambda: not waiting.living_threads(set()))
        reader = threading.Thread(target=link.read, args=(60,))
        supply.intercept = lambda _: wait_until(lambda: done.is_set()) or "at last"
        done = threading.Event()
        link.write("SLOW?")
        monkeypatch.setattr(watcher, "_say", said.append)
        reader.start()
        wait_until(lambda: said.count({"alive": [reader.ident]}) > 1)
        monkeypatch.setattr(waiting, "LONGEST_WAIT", 0)
        watcher.beat()
        assert not waiting.living_threads(set())
        wait_until(lambda: watcher.beat() or {"alive": [threading.get_ident()]} in said[-1:])
        done.set()
        reader.join()


def test_one_loop_that_hangs_is_not_hidden_by_another_that_turns(
    plain_supply, desktop, monkeypatch
):
    supplies = plain_supply(), plain_supply()
    monkeypatch.setattr(guard, "HANG_SECONDS", 1)
    monkeypatch.setattr(guard, "RELEASE_SECONDS", 100)
    with ExitStack() as cleanup:
        watcher = cleanup.enter_context(closing(guard.Guard()))

        def arm(supply):
            link = cleanup.enter_context(closing(VisaLink(supply.resource)))
            supply.on = True
            found = identify(link, RealClock(), None, str)
            watcher.arm(Connection(link, RealClock(), found, None), {})

        arm(supplies[0])
        hung = threading.Thread(target=arm, args=(supplies[1],))
        hung.start()
        wait_until(lambda: watcher.beat() or not (hung.is_alive() or supplies[1].on))
        wait_until(lambda: watcher.beat() or (not supplies[0].on and watcher.report()))


def test_the_guards_proof_that_an_output_is_off_keeps_to_the_users_limits(plain_supply):
    supply = plain_supply()
    supply.settings = {"VOLT": 0.0, "CURR": 0.0}
    with closing(guard.Guard()) as watcher, closing(VisaLink(supply.resource)) as link:
        connection = Connection(link, RealClock(), identify(link, RealClock(), None, str), None)
        connection.family = connection.family.without({"output_state"})
        watcher.arm(connection, {}, Limits(0.4, 0.03))
        watcher._process.stdin.close()  # as when pvemu dies
        wait_until(lambda: any(supply.sent("VOLT")))
    assert (max(supply.sent("VOLT")), max(supply.sent("CURR"))) == (0.4, 0.03)


def test_windows_shows_the_warning_in_a_message_box_as_plain_text(monkeypatch):
    text, boxes = "THE OUTPUT OF \"x'); y MAY STILL BE ON", []
    _, *flags, code, argument = alarm._command("win32", text)
    user32 = type("User32", (), {"MessageBoxW": staticmethod(lambda *call: boxes.append(call))})
    monkeypatch.setattr("ctypes.windll", type("Dlls", (), {"user32": user32}), raising=False)
    monkeypatch.setattr(sys, "argv", [flags[-1], argument])
    exec(code)
    assert [call[:3] for call in boxes] == [(None, text, "pvemu")]


_WINDOW = """
import sys
from PySide6.QtCore import QTimer
from pvemu.bench.output_setup import OutputSetup
from pvemu.gui import app, launcher, station_link

station_link.StationLink.switch_off_again = lambda _: None

def show(window):
    window.session.link.note_unconfirmed(OutputSetup(resource="COM9"), "THE OUTPUT MAY STILL BE ON")
    sys.stderr.write("a library's chatter")
    QTimer.singleShot(0, app.QApplication.exit)

app.MainWindow.show = show
launcher.main()
"""


@posix
def test_the_app_starts_with_no_standard_streams_and_its_last_warning_is_shown(desktop):
    command = [sys.executable, "-c", _WINDOW]
    code = subprocess.call(command, preexec_fn=lambda: os.closerange(0, 3), timeout=100)
    assert code == 3
    wait_until(lambda: "MAY STILL BE ON" in desktop())


def test_a_failure_of_its_own_reaches_the_guards_alarm_and_holds_up_no_other_supply():
    broken = Mock(place="here", **{"try_to_switch_off.side_effect": KeyError})
    sound = Mock(place="there", **{"try_to_switch_off.return_value": None})
    with pytest.raises(KeyError):
        guarded_output.switch_all_off([broken, sound], print)
    sound.try_to_switch_off.assert_called_once()
