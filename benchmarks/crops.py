"""The README's picture: the sample as it is and with wear added, by Lanczos and by restore.

python -m benchmarks.crops docs/crops.png
"""

import sys

import av
import numpy as np
from PIL import Image

import upscaler
from benchmarks.common import ffmpeg, scratch
from upscaler.media import pixels
from upscaler.media.subtitles.draw.render_text import render_text
from upscaler.quality.bench import SAMPLE

WIDTH, HEIGHT, GAP = 560, 340, 6
WORN = "gblur=sigma=0.8,unsharp=5:5:0.8,noise=alls=10:allf=t"
# Each row's second, and its corner in the 1920x1080 picture.
PLACES = {"a DVD": (0.3, 330, 470), "with wear added": (4.0, 420, 50)}


def crop(folder, source, method, name):
    (second, left, top), output = PLACES[name], folder / "frame.mkv"
    span = {"start": second, "end": second + 0.1}
    upscaler.transcode(source, output, method=method, codec="ffv1", overwrite=True, **span)
    with av.open(output) as container:
        whole = pixels.as_rgb(next(container.decode(video=0)))
    picture = Image.fromarray(whole[top : top + HEIGHT, left : left + WIDTH]).convert("RGBA")
    picture.alpha_composite(Image.fromarray(render_text(f"{name}: {method}", 17, WIDTH)), (8, 8))
    return np.pad(picture.convert("RGB"), [(GAP // 2,) * 2] * 2 + [(0, 0)], constant_values=255)


def main():
    with scratch() as folder:
        ffmpeg("-i", SAMPLE, "-an", "-vf", WORN, "-c:v", "mpeg2video", "-q:v", 6, folder / "a.mkv")
        rows = [
            np.hstack([crop(folder, source, method, name) for method in ("lanczos", "restore")])
            for source, name in zip((SAMPLE, folder / "a.mkv"), PLACES, strict=True)
        ]
    Image.fromarray(np.vstack(rows)).save(sys.argv[1], optimize=True)


if __name__ == "__main__":
    main()
