"""Long work on a real terminal."""

import os
import select
import signal
import subprocess
import sys
import time

import pytest

from epistab.files import bundled_studies

pty = pytest.importorskip("pty")
SWITCHES = bundled_studies()["sirs-switches"]


def read_until(terminal, wanted, seconds=120):
    seen, deadline = b"", time.monotonic() + seconds
    while wanted not in seen and time.monotonic() < deadline:
        if select.select([terminal], [], [], 1)[0]:
            seen += os.read(terminal, 65536)
    return seen


@pytest.mark.parametrize(
    ("arguments", "label"),
    [
        (["ensemble", SWITCHES, "--vary", "tau=5:9:50", "--until", "1e9"], b"Simulating"),
        (["verify", bundled_studies()["muroya"], "--json"], b"Claim "),
    ],
)
def test_a_bar_appears_and_an_interrupt_ends_the_work(arguments, label):
    terminal, end = pty.openpty()
    command, environment = [sys.executable, "-m", "epistab", *arguments], {"TERM": "xterm"}
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=end,
        env=os.environ | environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert label in read_until(terminal, label)
        process.send_signal(signal.SIGINT)
        assert b"\x1b[?25h" in read_until(terminal, b"stopped: interrupted", 30)  # the cursor
        assert (process.communicate(timeout=30)[0], process.returncode) == (b"", 130)
    finally:
        process.kill()
        os.close(terminal)
        os.close(end)


SWALLOWING = """
import signal, sys, time
from epistab import cli

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

@cli.app.command()
@cli.guarded
def wait():
    Finalised()
    for _ in range(600):
        time.sleep(0.05)

signal.signal(signal.SIGINT, signal.default_int_handler)
cli._REPEAT_SECONDS, sys.argv = 0.5, ["epistab", "wait"]
cli.main()
"""


def test_an_interrupt_that_python_drops_is_repeated():
    ended = subprocess.run([sys.executable, "-c", SWALLOWING], capture_output=True, text=True)
    assert "Exception ignored" in ended.stderr
    assert ended.returncode == 130
