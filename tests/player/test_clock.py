"""Sound and picture against a fake clock and a fake device."""

import numpy as np
import pytest

from upscaler.picture.time import MILLISECOND, SECOND
from upscaler.player.audio.mixer import RATE, SAMPLE, Mixer
from upscaler.player.playback.clock import Clock

LATENCY = 75 * MILLISECOND
# Each sample holds its own time as a share of this, which fits in the range of a sample.
FULL_SCALE = 10_000 * SECOND


class Rig:
    """A device whose crystal is 0.1% fast, and which asks for samples at uneven moments."""

    def __init__(self, period=1200):
        self.seconds, self.period, self.rng = 0.0, period, np.random.default_rng(1)
        self.clock = Clock(lambda: self.seconds)
        self.mixer = Mixer(self.clock, LATENCY)
        self.clock.run()

    def play(self, seconds, decoding=True):
        """The largest distance, in milliseconds, between the clock and what is heard."""
        errors = []
        for _ in range(round(seconds * RATE / self.period)):
            while decoding and self.mixer.end < self.clock.now() + SECOND:
                times = (self.mixer.end + SAMPLE * np.arange(self.period)) / FULL_SCALE
                self.mixer.add(np.stack([times, times], 1, dtype=np.float32))
            late = self.rng.uniform(0, 0.015)
            self.seconds += late
            last = self.mixer.pull(self.period)[-1, 0]
            self.seconds -= late
            if last:
                first = float(last) * FULL_SCALE - (self.period - 1) * SAMPLE
                errors.append(abs(first - LATENCY - self.clock.now()))
            self.seconds += self.period / RATE / 1.001
        return max(errors, default=np.inf) / MILLISECOND


def test_two_hours_on_a_device_that_runs_fast():
    rig = Rig(period=9600)
    assert rig.play(7200) < 40
    assert rig.clock.now() / SECOND == pytest.approx(7200, abs=0.1)
    assert rig.seconds < 7193


def test_a_pause_is_silent_and_resumes_in_step():
    rig = Rig()
    rig.play(2)
    rig.clock.stop_at()
    paused_at = rig.clock.now()
    rig.play(5)
    assert not rig.mixer.pull(100).any()
    assert rig.clock.now() == paused_at
    rig.clock.run()
    assert rig.play(2) < 40


@pytest.mark.parametrize("position", [0, 3600 * SECOND])
def test_a_seek(position):
    rig = Rig()
    rig.play(2)
    rig.clock.stop_at(position)
    rig.mixer.restart(position)
    rig.clock.run()
    assert rig.play(2) < 40
    assert (rig.clock.now() - position) / SECOND == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("stall", [0.03, 0.15, 3])
def test_a_stalled_device(stall):
    rig = Rig()
    rig.play(2)
    rig.seconds += stall
    assert rig.play(2) < 40


def test_playback_runs_on_while_sound_is_late_and_the_sound_rejoins_it():
    rig = Rig()
    rig.play(2)
    rig.play(4, decoding=False)
    assert rig.clock.now() / SECOND == pytest.approx(6, abs=0.05)
    assert rig.play(2) < 40


def test_volume_and_mute():
    clock = Clock(lambda: 0)
    clock.run()
    mixer = Mixer(clock, 0)
    mixer.add(np.full((100, 2), 0.8, np.float32))
    mixer.volume = 50
    np.testing.assert_allclose(mixer.pull(10), 0.1)
    mixer.muted = True
    assert not mixer.pull(10).any()


@pytest.mark.parametrize(("speed", "delay"), [(0.25, 0), (1.1, 0), (4, 0), (1, 0.3), (2, -0.3)])
def test_speed_keeps_the_pitch_and_a_delay_moves_the_sound(speed, delay):
    seconds, heard, count = 0.0, [], RATE // 40
    clock = Clock(lambda: seconds)
    clock.set_speed(speed)
    mixer, times = Mixer(clock, 0), np.arange(4 * RATE) / RATE
    mixer.delay = round(delay * SECOND)
    mixer.add(np.float32(np.sin(2 * np.pi * 1000 * times) * (times >= 1))[:, None].repeat(2, 1))
    clock.run()
    while clock.now() < 2 * SECOND:
        heard.append(mixer.pull(count)[:, 0])
        seconds += count / RATE
    heard = np.concatenate(heard)
    assert seconds == pytest.approx(2 / speed, abs=0.03)
    assert np.argmax(np.abs(heard) > 0.5) / RATE * speed == pytest.approx(
        1 + delay, abs=0.025 * max(speed, 2)
    )
    assert np.abs(np.fft.rfft(heard)).argmax() * RATE / len(heard) == pytest.approx(1000, rel=0.01)
