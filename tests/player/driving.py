"""A real window under Xvfb, driven by xdotool and read back from the X server."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
from PIL import ImageGrab

from tests import tools
from tests.conftest import require
from tests.tools import lossless

SCREEN = 800, 600


@contextmanager
def x_server():
    require("Xvfb", "xdotool")
    command = tools.words(
        ["Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0", "{}x{}x24".format(*SCREEN)]
    )
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def environment(display, **more):
    kept = {
        key: value
        for key, value in os.environ.items()
        if key not in ("WAYLAND_DISPLAY", "XDG_SESSION_TYPE")
    }
    return kept | {"DISPLAY": display, "UPSCALER_NULL_SOUND": "1"} | more


class Player:
    def __init__(self, process, display):
        self.process, self.display = process, display
        self.window = self.until(lambda: self.xdotool("search --name", [" - upscaler$"]))
        self.xdotool("windowmove", self.window, "0 0 windowfocus", self.window, "mousemove 5 5")

    def xdotool(self, *arguments):
        done = subprocess.run(
            ["xdotool", *tools.words(arguments)],
            env=environment(self.display),
            capture_output=True,
            text=True,
        )
        return done.stdout.strip()

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not (result := condition()):
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.03)
        return result

    def title_has(self, text):
        self.until(lambda: text in self.xdotool("getwindowname", self.window))

    def press(self, keys):
        self.xdotool("key", keys)

    def pause(self):
        self.press("space")
        self.title_has("paused")

    def rewind(self):
        self.pause()
        self.press("Down")
        self.title_has("0:00:00")

    def picture(self, size=(640, 360)):
        return np.asarray(ImageGrab.grab((0, 0, *size), xdisplay=self.display)).astype(int)

    def shows(self, condition, size=(640, 360)):
        self.until(lambda: condition(self.picture(size)))


@contextmanager
def playing(display, *arguments, cwd=None):
    command = [sys.executable, "-m", "upscaler", "play", "-s", "640x360", *tools.words(arguments)]
    with subprocess.Popen(
        command,
        env=environment(display),
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield Player(process, display)
        finally:
            process.kill()


def play_through(display, *arguments, **variables):
    command = [
        sys.executable,
        "-m",
        "upscaler",
        "play",
        "--json",
        "-s",
        "320x180",
        *tools.words(arguments),
    ]
    done = subprocess.run(
        command, env=environment(display, **variables), capture_output=True, text=True, timeout=100
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def frame_number(picture):
    left, right = picture[200, [160, 480], 1] * 219 / 255 - 4
    return round(right / 10) * 200 + round(left)


def transcoded(tmp_path, source, method):
    return tools.rgb(
        lossless(source, tmp_path / f"{method}.mkv", f"-s 640x360 --end 1 -m {method}")
    )[0]


def resembles(expected, region=np.s_[:, :]):
    return lambda picture: np.abs(picture - expected)[region].mean() < 1
