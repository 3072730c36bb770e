"""Eight kinds of wear that owners' sources have. It shares no code with the training's damage.

Each makes a source of 352x240 from a truth of 704x480. A source pixel is taken to be as wide as
an SD one, at 13.5 MHz.
"""

from collections.abc import Callable
from typing import NamedTuple

import av
import numpy as np

from benchmarks import defects
from benchmarks.common import ffmpeg
from benchmarks.restore import FIELDS, H264, HALVE, mpeg2
from upscaler.media import pixels

MEGAHERTZ, SUBCARRIER = 13.5, 315 / 88
INTERLACE = f"{HALVE},interlace=lowpass=off"


def planes_in(path):
    with av.open(path) as container:
        for frame in container.decode(video=0):
            yield [plane.copy() for plane in pixels.planes_of(frame)]


def write_planes(path, frames, rate, interlaced=False):
    """As Y4M, in 4:2:0 or 4:4:4 as the planes' sizes say."""
    with path.open("wb") as file:
        for number, planes in enumerate(frames):
            if not number:
                height, width = planes[0].shape
                chroma = "444" if planes[1].shape == planes[0].shape else "420mpeg2"
                scan = "t" if interlaced else "p"
                file.write(
                    f"YUV4MPEG2 W{width} H{height} F{rate}:1 I{scan} A1:1 C{chroma}\n".encode()
                )
            file.write(b"FRAME\n" + b"".join(defects.as_bytes(plane).tobytes() for plane in planes))
    return path


def filtered_across(plane, response):
    """Filter each row. `response` takes frequencies in MHz."""
    wide = np.pad(plane.astype(np.float32), ((0, 0), (48, 48)), "reflect")
    gains = response(np.fft.rfftfreq(wide.shape[1]) * MEGAHERTZ)
    return np.fft.irfft(np.fft.rfft(wide) * gains, wide.shape[1])[:, 48:-48]


def low_pass(cut, order=4):
    return lambda frequency: 1 / np.sqrt(1 + (frequency / cut) ** (2 * order))


def grainy(planes, rng):
    grain = defects.blurred(rng.standard_normal(planes[0].shape), 0.5, 1)
    return [planes[0] + 4 * grain, *planes[1:]]


def film(planes, _number, rng):
    luma, *chroma = grainy(planes, rng)
    return [defects.with_dust(defects.with_flicker(luma, rng), rng), *chroma]


def tape(planes, _number, rng):
    def peaked(frequency):
        return low_pass(2.6)(frequency) * (1 + 0.5 * np.exp(-(((frequency - 1.8) / 0.8) ** 2)))

    def streaks(cut, levels):
        noise = filtered_across(rng.standard_normal(planes[0].shape), low_pass(cut, 2))
        return noise * levels / noise.std()

    shifts = np.empty(len(planes[0]))
    for parity in (0, 1):
        shifts[parity::2] = defects.wander(len(shifts) // 2, 0.4, 2, rng)
    worn = [defects.moved_right(filtered_across(planes[0], peaked) + streaks(2, 2.5), shifts)]
    for plane in planes[1:]:
        low = np.vstack([plane[:2], plane[:-2]])
        soft = filtered_across(low, low_pass(0.5, 2)) + streaks(0.4, 1.5)
        worn.append(defects.moved_right(soft, shifts + 2.5))
    return worn


def composite(planes, number, _rng):
    """NTSC, parted again by a notch filter."""
    height, width = planes[0].shape
    rows = np.arange(height)[:, None]
    # The subcarrier turns half a cycle a line, and a frame has 525 of them.
    lines = 525 * number + rows // 2 + 263 * (rows % 2)
    phase = 2 * np.pi * SUBCARRIER / MEGAHERTZ * np.arange(width) + np.pi * lines
    carriers = 0.85 * np.sin(phase), 1.2 * np.cos(phase)
    signal = planes[0] + sum(
        filtered_across(plane - 128.0, low_pass(1.3)) * carrier
        for plane, carrier in zip(planes[1:], carriers, strict=True)
    )
    colour = filtered_across(signal, lambda frequency: low_pass(0.7, 2)(frequency - SUBCARRIER))
    chroma = (
        128 + filtered_across(colour * carrier, low_pass(1.0)) / np.mean(carrier**2)
        for carrier in carriers
    )
    return [signal - colour, *chroma]


class Wear(NamedTuple):
    generations: list[tuple[str, str]]
    """Filters, then a coding."""
    on_planes: Callable | None = None
    """Comes between the first filters and their coding."""
    interlaced: bool = False


_FIELDS_IN_444 = f"format=yuv444p,{INTERLACE}"
_FIELD_CODING = f"-vf scale=interl=1,format=yuv420p {mpeg2(3, FIELDS)} -top 1"
WEARS = {
    "broadcast": Wear(
        [
            (f"gblur=sigma=0.8:steps=4,{HALVE},unsharp=9:9:0.5", mpeg2(4)),
            ("scale=264:240", mpeg2(4)),
        ]
    ),
    "enlarged": Wear(
        [("scale=234:160", "-c:v mpeg4 -q:v 4"), ("scale=352:240:flags=bicubic", H264.format(20))]
    ),
    "doubled": Wear([(HALVE, mpeg2(4)), ("scale=704:480:flags=bicubic", H264.format(20))]),
    "phone": Wear([("scale=176:120", "-c:v h263p -q:v 5")]),
    "jagged": Wear([(f"{HALVE},setfield=tff,estdif=mode=frame:rslope=1", H264.format(20))]),
    "film": Wear([(HALVE, mpeg2(4))], film),
    "tape": Wear([(_FIELDS_IN_444, _FIELD_CODING)], tape, interlaced=True),
    "composite": Wear([(_FIELDS_IN_444, _FIELD_CODING)], composite, interlaced=True),
}


def worn(truth, name, wear):
    """Make the source beside the truth, unless it is there."""
    final = truth.with_name(f"{name}.mkv")
    if final.exists():
        return final
    path, rng = truth, np.random.default_rng(1)
    for index, (filters, coding) in enumerate(wear.generations):
        ffmpeg("-i", path, "-vf", filters, path := truth.with_name("filtered.y4m"))
        if wear.on_planes and not index:
            frames = (wear.on_planes(p, n, rng) for n, p in enumerate(planes_in(path)))
            rate = 25 if wear.interlaced else 50
            path = write_planes(truth.with_name("worn.y4m"), frames, rate, wear.interlaced)
        ffmpeg("-i", path, *coding.split(), path := truth.with_name(f"generation {index}.mkv"))
    return path.rename(final)
