"""A real window under Xvfb, driven by xdotool and read back from the X server."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import numpy as np
from PIL import ImageGrab
from Xlib import X
from Xlib.display import Display
from Xlib.protocol import event

from tests import tools
from tests.conftest import QUICK_MESA, require
from tests.tools import lossless
from upscaler.picture.frame import Size
from upscaler.player.ui.control_bar import ControlBar
from upscaler.player.ui.overlay import Overlay

SCREEN = 800, 600
# In seconds. The first test to need a kernel waits for it to be compiled.
PATIENCE = 90
BAR = ControlBar(Overlay(Size(640, 360)))


@contextmanager
def x_server():
    require("Xvfb", "xdotool")
    command = tools.words(
        ["Xvfb -displayfd 1 -nolisten tcp -noreset -r -screen 0", "{}x{}x24".format(*SCREEN)]
    )
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def environment(display, **more):
    """A window draws too many frames to go without Mesa's optimiser."""
    kept = {
        key: value
        for key, value in os.environ.items()
        if key not in ("WAYLAND_DISPLAY", "XDG_SESSION_TYPE", *QUICK_MESA)
    }
    return kept | {"DISPLAY": display, "UPSCALER_NULL_SOUND": "1"} | more


class Player:
    def __init__(self, process, display):
        self.process, self.display = process, display
        self.window = self.until(lambda: self.xdotool("search --name", [" - upscaler$"]))
        self.xdotool(
            "windowmove", self.window, "0 0 windowfocus --sync", self.window, "mousemove 5 5"
        )

    def xdotool(self, *arguments):
        done = subprocess.run(
            ["xdotool", *tools.words(arguments)],
            env=environment(self.display),
            capture_output=True,
            text=True,
        )
        return done.stdout.strip()

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline, f"after {PATIENCE} s, still not {condition}"
            time.sleep(0.03)
        return result

    def title_has(self, text):
        self.until(lambda: text in self.xdotool("getwindowname", self.window))

    def press(self, keys):
        self.xdotool("key", keys)

    def point(self, control, share=0.5, then=""):
        """Move to a control of the bar, or to so far along it."""
        place = BAR.controls[control]
        x, y = place.left + round(share * place.width), place.top + place.height // 2
        self.xdotool("mousemove", x, y, then)

    def choose(self, *rows):
        """Work the menu by its keys: so many rows down from the top of each page."""
        self.press("M" + "".join(" Home" + " Down" * row + " Return" for row in rows))

    def quit(self):
        """What it printed on standard output and standard error."""
        self.press("q")
        printed = self.process.communicate(timeout=20)
        assert self.process.returncode == 0, printed
        return printed

    def drop(self, *paths):
        """As a file manager would, by the XDND protocol."""
        server = Display(self.display)
        source = server.screen().root.create_window(0, 0, 1, 1, 0, 0)
        target, atom = server.create_resource_object("window", int(self.window)), server.get_atom
        source.set_selection_owner(atom("XdndSelection"), X.CurrentTime)
        for kind, data in (
            ("XdndEnter", [5 << 24, atom("text/uri-list"), 0, 0]),
            ("XdndDrop", [0, X.CurrentTime, 0, 0]),
        ):
            data = 32, [source.id, *data]
            target.send_event(event.ClientMessage(window=target, client_type=atom(kind), data=data))
        server.flush()
        self.until(server.pending_events)
        asked = server.next_event()
        names = "".join(f"{path.as_uri()}\r\n" for path in paths).encode()
        asked.requestor.change_property(asked.property, asked.target, 8, names)
        echoed = ("time", "requestor", "selection", "target", "property")
        target.send_event(event.SelectionNotify(**{key: getattr(asked, key) for key in echoed}))
        server.flush()
        # It answers once it has the names.
        self.until(server.pending_events)
        server.close()

    def pointer_is_visible(self):
        with closing(Display(self.display)) as server:
            server.xfixes_query_version()
            return any(server.xfixes_get_cursor_image(server.screen().root).cursor_image)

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
def playing(display, *arguments, cwd=None, command="play", **variables):
    with subprocess.Popen(
        [sys.executable, *tools.words(["-m upscaler", command, *arguments, "-s 640x360"])],
        env=environment(display, **variables),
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


def play_through(display, *arguments, status=0, **variables):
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
    assert done.returncode == status, done.stderr
    # These depend on the machine: on its desktop, and on its cache of kernels.
    notes = "this desktop cannot", "compiling code"
    lines = (line for line in done.stderr.splitlines(keepends=True) if not line.startswith(notes))
    return json.loads(done.stdout), "".join(lines)


def patched(folder, code):
    """Variables that make the player run this code as it starts."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder)}


def frame_number(picture):
    left, right = picture[200, [160, 480], 1] * 219 / 255 - 4
    return round(right / 10) * 200 + round(left)


def transcoded(tmp_path, source, method):
    return tools.rgb(
        lossless(source, tmp_path / f"{method}.mkv", f"-s 640x360 --end 1 -m {method}")
    )[0]


def resembles(expected, region=np.s_[:, :]):
    return lambda picture: np.abs(picture - expected)[region].mean() < 1
