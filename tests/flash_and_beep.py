"""Clips in which a flash and a beep begin together, and finding them again."""

import numpy as np

from tests import tools

LENGTH = 0.2
RATE = 8000


def inputs(seconds, at, size="32x32", rate=25, sample_rate=48000):
    """FFmpeg's two inputs: black but for the flash, and silent but for the beep."""
    during = f"between(t,{at}-0.001,{at + LENGTH}-0.002)"
    picture = f"color=black:s={size}:r={rate}:d={seconds},drawbox=c=white:t=fill:enable='{during}'"
    sound = f"aevalsrc='{during}*0.5*sin(4000*t)':s={sample_rate}:d={seconds}"
    return ["-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", sound]


def _onsets(times, on):
    return times[np.flatnonzero(on & ~np.r_[False, on[:-1]])].tolist()


def flashes(path):
    """When each begins, from the first frame on."""
    times, frames = tools.times(path), tools.luma(path)
    return _onsets(times - times[0], frames[:, frames.shape[1] // 2, frames.shape[2] // 2] > 128)


def beeps(path):
    """When each begins, for a player that counts samples from the first."""
    samples = np.abs(tools.sound(path, rate=RATE))
    loud = samples[: len(samples) // 40 * 40].reshape(-1, 40).max(1) > 0.15
    return _onsets(np.arange(len(loud)) * 40 / RATE, loud)
