"""The README's picture: the sample with wear added and as it is, by Lanczos and by restore.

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
# Soft across and peaked, with colour that is smeared and late, and with noise in both.
TAPE = (
    "format=yuv444p,noise=c0s=14:c1s=30:c2s=30:allf=t,gblur=sigma=1.1:sigmaV=0.01:planes=1,"
    "unsharp=9:3:0.7,gblur=sigma=3.5:sigmaV=0.7:planes=6,chromashift=cbh=3:crh=3,format=yuv420p"
)
# Each row's filters, its second, and its corner in the 1920x1080 picture.
ROWS = {
    "made to look like a tape": (TAPE, 4.0, 420, 50),
    "the DVD as it is": (None, 4.0, 420, 50),
}


def crop(folder, source, method, name):
    (_, second, left, top), output = ROWS[name], folder / "frame.mkv"
    span = {"start": second, "end": second + 0.1}
    upscaler.transcode(source, output, method=method, codec="ffv1", overwrite=True, **span)
    with av.open(output) as container:
        whole = pixels.as_rgb(next(container.decode(video=0)))
    picture = Image.fromarray(whole[top : top + HEIGHT, left : left + WIDTH]).convert("RGBA")
    picture.alpha_composite(Image.fromarray(render_text(f"{name}: {method}", 17, WIDTH)), (8, 8))
    return np.pad(picture.convert("RGB"), [(GAP // 2,) * 2] * 2 + [(0, 0)], constant_values=255)


def main():
    rows = []
    with scratch() as folder:
        for name, (filters, *_) in ROWS.items():
            source = folder / "worn.mkv" if filters else SAMPLE
            if filters:
                ffmpeg("-i", SAMPLE, "-an", "-vf", filters, "-c:v", "mpeg2video", "-q:v", 3, source)
            rows.append(np.hstack([crop(folder, source, m, name) for m in ("lanczos", "restore")]))
    Image.fromarray(np.vstack(rows)).save(sys.argv[1], optimize=True)


if __name__ == "__main__":
    main()
