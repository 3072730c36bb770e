"""One page with the same crop of every clip: by Lanczos, by a release, and by this checkout.

python -m benchmarks.look FOLDER... -o page.html [--release PATH/TO/upscaler] [-m METHOD]...

The crop is the busiest part of a frame from the middle of the clip, at 1080 lines. A PNG of the
same name holds the same pictures as one sheet.
"""

import argparse
import base64
import html
import io
from pathlib import Path

import av
import numpy as np
from PIL import Image

import upscaler
from benchmarks.common import run, scratch
from upscaler.media.images.read import READABLE
from upscaler.media.read.probe.open_source import open_source
from upscaler.picture.time import SECOND

WIDTH, HEIGHT = 480, 300


def frame_of(release, clip, method, start, folder):
    """Without a release, this checkout makes it."""
    output = folder / "frame.mkv"
    options = {"method": method, "start": start, "end": round(start + 0.2, 2), "codec": "ffv1"}
    options |= {"audio": "none", "subtitles": "none"}
    if release:
        flags = (f"--{name}={value}" for name, value in options.items())
        run(release, "transcode", clip, "-o", output, "--no-config", "--overwrite", *flags)
    else:
        upscaler.transcode(clip, output, overwrite=True, **options)
    with av.open(output) as container:
        return next(container.decode(video=0)).to_ndarray(format="rgb24")


def frames_of(clip, columns, folder):
    source = open_source(str(clip))
    start = round((source.duration or 0) / SECOND * 0.4, 2)
    try:
        return [frame_of(release, clip, method, start, folder) for _, release, method in columns]
    except upscaler.UpscalerError:
        # A file that was cut off may have no picture there.
        print(f"{clip} is shown from its start")
        start = round(source.timing.first_frame / SECOND, 2)
        return [frame_of(release, clip, method, start, folder) for _, release, method in columns]


def busiest(picture):
    """Among crops that keep off the edges."""
    edges = np.abs(np.diff(picture[::8, ::8, 1].astype(int), axis=1))
    height, width = picture.shape[:2]
    corners = [
        (y, x)
        for y in range(height // 8, max(height * 7 // 8 - HEIGHT, height // 8 + 1), 40)
        for x in range(width // 6, max(width * 5 // 6 - WIDTH, width // 6 + 1), 40)
    ]
    y, x = max(
        corners, key=lambda c: edges[c[0] // 8 :, c[1] // 8 :][: HEIGHT // 8, : WIDTH // 8].sum()
    )
    return x, y, x + WIDTH, y + HEIGHT


def as_cell(image):
    image.save(data := io.BytesIO(), "PNG")
    return f'<td><img src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}">'


def clips_in(paths):
    every = (p for path in paths for p in (sorted(path.iterdir()) if path.is_dir() else [path]))
    return [path for path in every if path.suffix[1:].lower() not in (*READABLE, "tsv")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--release", help="the upscaler program of another installation")
    parser.add_argument("-m", "--method", action="append")
    options = parser.parse_args()
    columns = [("lanczos", None, "lanczos")]
    if options.release:
        columns.append(("the release", options.release, "restore"))
    columns += [(method, None, method) for method in options.method or ["restore"]]
    rows = {}
    with scratch() as folder:
        for clip in clips_in(options.folders):
            try:
                frames = frames_of(clip, columns, folder)
            except upscaler.UpscalerError as error:
                print(f"{clip} is left out: {error}")
                continue
            rows[clip.name] = [Image.fromarray(frame).crop(busiest(frames[0])) for frame in frames]
    heads = "".join(f"<th>{html.escape(name)}" for name, _, _ in columns)
    body = (
        f"<tr><th>{html.escape(name)}{''.join(map(as_cell, row))}" for name, row in rows.items()
    )
    page = f'<!doctype html><meta charset="utf-8"><table><tr><th>{heads}{"".join(body)}</table>'
    options.output.write_text(page, encoding="utf-8")
    sheet = np.vstack([np.hstack(row) for row in rows.values()])
    Image.fromarray(sheet).save(options.output.with_suffix(".png"))


if __name__ == "__main__":
    main()
