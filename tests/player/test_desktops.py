"""A window manager, a Wayland compositor and a PulseAudio server, each a private one."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from miniaudio import Backend

from tests import tools
from tests.conftest import require
from tests.player.driving import environment, play_through, playing, x_server
from upscaler.player.audio.output import layout_for

NOBODY = 65534


def until(condition):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextmanager
def running(*command, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(tools.words(command), **quiet | options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_window_managers_full_screen_and_close_button(gl, still):
    require("openbox", "wmctrl")
    with x_server() as display, running("openbox", env=(variables := environment(display))):
        until(
            lambda: (
                not subprocess.run(["wmctrl", "-m"], env=variables, capture_output=True).returncode
            )
        )
        with playing(display, still) as player:
            for key, size in (("f", "800x600"), ("Escape", "640x360")):
                player.press(key)
                player.until(lambda s=size: s in player.xdotool("getwindowgeometry", player.window))
            tools.program("wmctrl", "-i -c", player.window, env=variables)
            assert player.process.wait(20) == 0


class Sway:
    """Two monitors of 800x600 pixels at scale 2."""

    def __init__(self, folder):
        socket = until(lambda: next(folder.glob("sway-ipc.*"), None))
        self.variables = environment("", XDG_RUNTIME_DIR=str(folder), XDG_SESSION_TYPE="wayland")
        self.variables |= {"WAYLAND_DISPLAY": "wayland-1", "SWAYSOCK": str(socket)}

    def tell(self, message):
        return json.loads(tools.program("swaymsg", "-r", message, env=self.variables))

    def window(self):
        for output in self.tell("-t get_tree")["nodes"]:
            for node in (n for space in output["nodes"] for n in space["floating_nodes"]):
                if node["name"].endswith("- upscaler"):
                    return node | {"output": output["name"]}
        return None

    def playing(self, *arguments):
        return running(
            [sys.executable, "-m", "upscaler", "play"],
            *arguments,
            env=self.variables,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


@pytest.fixture(scope="module")
def sway(gl):
    require("sway", "swaymsg")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "config").write_text(
            "xwayland disable\noutput * resolution 800x600 scale 2\n"
            "default_floating_border none\nfor_window [title=.*] floating enable\n"
        )
        variables = {"PATH": os.environ["PATH"], "XDG_RUNTIME_DIR": name, "WLR_RENDERER": "pixman"}
        variables |= {"WLR_BACKENDS": "headless", "WLR_HEADLESS_OUTPUTS": "2"}
        # It refuses to run as root.
        user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
        if user:
            shutil.chown(folder, **user)
        with running("sway -c", folder / "config", env=variables, **user):
            yield Sway(folder)


def test_on_wayland_a_window_fits_and_plays_on_while_hidden(sway):
    with sway.playing(tools.SAMPLE, "-s 320x180") as process:
        assert until(sway.window)["geometry"]["width"] == 160
        sway.tell("workspace 9")
        assert process.wait(30) == 0


def test_on_wayland_full_screen_stays_on_its_monitor(sway, still):
    for output in ("HEADLESS-1", "HEADLESS-2"):
        sway.tell(f"focus output {output}")
        with sway.playing(still, "--fullscreen") as process:
            assert (
                until(lambda: (w := sway.window()) and w["fullscreen_mode"] and w)["output"]
                == output
            )
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
        until(lambda: not sway.window())


SPEAKERS = "front-left,front-right,front-center,lfe,rear-left,rear-right"


@pytest.fixture
def pulse():
    """The variables that lead to a server with one 5.1 device."""
    require("pulseaudio", "parec")
    with tempfile.TemporaryDirectory() as folder:
        variables = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], folder)
        modules = [
            f"--load=module-null-sink rate=48000 channels=6 channel_map={SPEAKERS} norewinds=1",
            f"--load=module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
        ]
        command = "pulseaudio -n --daemonize=no --exit-idle-time=-1 --disable-shm --use-pid-file=no"
        with running(command, modules, env=variables | {"PATH": os.environ["PATH"]}):
            until(Path(folder, "socket").exists)
            yield variables | {"PULSE_SERVER": f"unix:{folder}/socket", "UPSCALER_NULL_SOUND": ""}


def test_each_channel_reaches_its_own_speaker(tmp_path, display, pulse):
    pitches = [300, 500, 700, 60, 900, 1100]
    tones = "|".join(f"0.1*sin(2*PI*{pitch}*t)" for pitch in pitches)
    sound = f"-f lavfi -i aevalsrc={tones}:c=5.1(side):s=48000:d=1.5 -c:a ac3"
    source = tools.make(tmp_path / "in.mkv", tools.pattern(1.5), sound)
    recorder = "parec -d null.monitor --format=float32le --rate=8000 --latency-msec=50 "
    recorder += f"--channels=6 --channel-map={SPEAKERS}"
    with (
        (tmp_path / "heard").open("wb") as file,
        running(recorder, stdout=file, env=os.environ | pulse),
    ):
        play_through(display, source, **pulse)
    heard = np.fromfile(tmp_path / "heard", np.float32)
    heard = heard[: len(heard) // 6 * 6].reshape(-1, 6)
    power = np.abs(np.fft.rfft(heard, axis=0)) ** 2
    near = np.abs(np.fft.rfftfreq(len(heard), 1 / 8000) - np.c_[pitches]) < 40
    assert (np.diag(near @ power) / power.sum(axis=0)).min() > 0.9


def test_the_volume_slider_and_the_chosen_channel_are_heard(tmp_path, display, pulse):
    sound = "-f lavfi -i aevalsrc=0|0.4*sin(2*PI*500*t):s=8000:d=100 -c:a pcm_s16le"
    source = tools.make(tmp_path / "in.mkv", tools.pattern(100, "16x16", rate=1), sound)
    recorder = "parec -d null.monitor --format=float32le --rate=8000 --latency-msec=50 "
    recorder += f"--channels=6 --channel-map={SPEAKERS}"
    heard = tmp_path / "heard"

    def left_peak():
        samples = np.fromfile(heard, np.float32)
        return np.abs(samples[::6][-400:]).max(initial=0)

    with (
        heard.open("wb") as file,
        running(recorder, stdout=file, env=os.environ | pulse),
        playing(display, "--join", source, source, "--audio-channel right", **pulse) as player,
    ):
        player.until(lambda: abs(left_peak() - 0.4) < 0.02)
        player.press("Prior")
        player.title_has("0:01:4")
        player.point("volume", 0.5, "click 1")
        player.until(lambda: 0.03 < left_peak() < 0.22)
        player.point("mute", then="click 1")
        player.until(lambda: left_peak() == 0)


@pytest.mark.parametrize(
    ("offered", "wanted", "layout"),
    [
        (0, 6, "stereo"),
        (2, 6, "stereo"),
        (8, 2, "stereo"),
        (4, 6, "quad"),
        (6, 8, "5.1"),
        (8, 6, "5.1"),
        (8, 8, "7.1"),
    ],
)
def test_the_layout_suits_both_device_and_sound(offered, wanted, layout):
    assert layout_for(offered, wanted, Backend.ALSA) == layout
