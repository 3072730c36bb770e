"""Real decoding against a fake clock: what is heard while each frame is shown."""

import time
from contextlib import closing

import numpy as np
import pytest

from tests.tools import make
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.read.decode.frame_reader import VideoPath
from upscaler.media.read.probe.open_source import open_source
from upscaler.picture.time import SECOND
from upscaler.player.audio.mixer import RATE, Mixer
from upscaler.player.playback.clock import Clock
from upscaler.player.playback.playback import Playback

STEP = 0.005


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Joined VOBs that flash at 9 s of each. One track beeps with it, and the other before."""
    folder = tmp_path_factory.mktemp("playback")
    picture = "color=black:32x32:r=25:d=10,drawbox=c=white:t=fill:enable='between(t,9,9.2)'"
    beeps = [f"-f lavfi -i sine=r=48000:d=0.2,adelay={at},apad=whole_dur=10" for at in (9000, 8500)]
    tracks = "-map 0 -map 1 -map 2 -ac:a:0 6 -c:a ac3 -f dvd"
    part = make(folder / "part.vob", "-f lavfi -i", [picture], *beeps, tracks)
    (path := folder / "joined.vob").write_bytes(part.read_bytes() * 3)
    return open_source(str(path))


@pytest.mark.parametrize(("track", "lead"), [(0, 0), (1, 0.5)])
@pytest.mark.parametrize("start", [8, 28.1])
def test_the_beep_is_heard_with_its_flash_after_a_seek(source, track, lead, start):
    seconds, flash, beep = 0.0, None, None
    clock = Clock(lambda: seconds)
    mixer, tracks = Mixer(clock, 0), source.of_kind("audio")
    with closing(
        Playback(
            VideoPath(source, CadencePrior()),
            mixer,
            clock,
            start=0,
            audio=tracks[0],
            untimed=False,
            wake=lambda: None,
        )
    ) as playback:
        playback.seek(int(start * SECOND))
        playback.choose_audio(tracks[track])
        while seconds < 1.1:
            # Fake time stands still until the real threads have caught up.
            deadline = time.monotonic() + 20
            while not playback.pictures.frames or mixer.end < clock.now() + SECOND // 10:
                assert time.monotonic() < deadline
                time.sleep(0.001)
            playback.advance()
            if flash is None and playback.frame.planes[0][0, 0] > 128:
                flash = seconds
            if np.abs(mixer.pull(round(STEP * RATE))).max() > 0.01 and beep is None:
                beep = seconds
            seconds += STEP
    assert flash == pytest.approx(9 - start % 10, abs=0.04)
    assert flash - beep == pytest.approx(lead, abs=0.04)


def test_one_slow_draw_is_made_up_at_once(source, monkeypatch):
    monkeypatch.setattr("upscaler.player.playback.playback.MAX_WAIT", 20)
    seconds = 0.0
    clock = Clock(lambda: seconds)
    with closing(
        Playback(
            VideoPath(source, CadencePrior()),
            None,
            clock,
            start=0,
            audio=None,
            untimed=False,
            wake=lambda: None,
        )
    ) as playback:
        for _ in range(2):
            playback.pictures.wait(20)
            playback.advance()
        seconds = 1.5
        playback.pictures.wait(20)
        assert playback.advance()
        assert playback.frame.time / SECOND == pytest.approx(1.48, abs=0.02)
        assert playback.dropped == 36
