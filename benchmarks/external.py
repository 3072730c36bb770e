"""A user's models and shaders here, beside ONNX Runtime alone, libplacebo and mpv.

python -m benchmarks.external FILE... [--footage CLIP]

A FILE is a model, a shader, or a chain of shaders joined by +. Shaders enlarge by 2, or by the
number after an @. libplacebo needs a Vulkan driver, and mpv needs Xvfb. Where nothing is left to
scale, both ignore an OFFSET, so compare such shaders at 2.5.
"""

import argparse
import statistics
from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image

import upscaler
from benchmarks.common import ffmpeg, scratch, seconds, show, virtual_display
from benchmarks.shader_references import by_libplacebo, by_mpv, last_planes
from upscaler.engines.backend import BackendSpec
from upscaler.methods.onnx.runner import ModelRunner
from upscaler.methods.onnx.runtime import library
from upscaler.methods.registry import parse_method
from upscaler.quality.bench import SAMPLE, Workload
from upscaler.quality.metrics import psnr

SHADED = 160, 120
ROUNDS = 3


def model_row(path, footage, folder):
    choice = parse_method(f"onnx:model={path}")
    (model,) = choice.files
    session = library().InferenceSession(path)
    given = session.get_inputs()[0]

    def direct(rgb):
        # A model for video gets the picture as each of its frames.
        planes = np.tile(rgb.transpose(2, 0, 1), (model.layout.frames, 1, 1))
        tensor = (planes[None] / 255).astype("f2" if "16" in given.type else "f4")
        return session.run(None, {given.name: tensor})[0][0].transpose(1, 2, 0)

    ffmpeg("-ss", 1, "-i", footage, "-frames", 1, still := folder / "still.png")
    picture = np.asarray(Image.open(still))
    part = picture[:200, :300]
    expected = direct(part).astype(float).clip(0, 1) * 255
    whole, tiled = (
        upscaler.resize(part, expected.shape[1::-1], f"onnx:model={path}:tile={tile}").astype(int)
        for tile in ("auto", 160)
    )
    # All of our work on a frame of video, of which the model's own time is taken out.
    workload = Workload.load(str(footage), "1080p")
    inside, untimed = [], ModelRunner.run

    def timed(*arguments):
        results = []
        inside.append(seconds(lambda: results.append(untimed(*arguments))))
        return results[0]

    ModelRunner.run = timed
    with closing(BackendSpec("cpu").build(workload.plan(choice))) as pipeline:
        totals = [seconds(workload.feeding(pipeline.exercise)) for _ in range(ROUNDS)]
    ModelRunner.run = untimed
    overhead = statistics.median(t / own - 1 for t, own in zip(totals, inside, strict=True))
    apart = float(np.abs(whole - expected).max()), int(np.abs(whole - tiled).max())
    return model.path.stem, *apart, statistics.median(inside), f"{overhead:.1%}"


def shader_source(footage, folder):
    """Three frames of 4:2:0, sited as on a DVD, and pale enough for RGB to hold every colour."""
    reduce = "scale={}:{}:flags=lanczos,setsar=1".format(*SHADED)
    pale = "eq=contrast=0.8:saturation=0.7,format=yuv420p"
    tags = "-chroma_sample_location", "left", "-color_range", "tv", "-colorspace", "smpte170m"
    source = folder / "source.mkv"
    ffmpeg(
        "-ss",
        1,
        "-i",
        footage,
        "-frames",
        3,
        "-an",
        "-vf",
        f"{reduce},{pale},setfield=prog",
        *tags,
        "-c:v",
        "ffv1",
        source,
    )
    return source


def shader_row(chain, source, folder, environment):
    names, _, scale = chain.partition("@")
    paths, ours = [Path(name).absolute() for name in names.split("+")], folder / "ours.y4m"
    size = [round(side * float(scale or 2)) for side in SHADED]
    upscaler.transcode(
        source,
        ours,
        scale=float(scale or 2),
        method="shader" + "".join(f":file={path}" for path in paths),
        fields="progressive",
        encoder_options={"pix_fmt": "yuv444p"},
        overwrite=True,
    )

    def agreement(planes):
        if planes is None:
            return "fails"
        luma, *chroma = map(psnr, last_planes(ours), planes)
        return f"{luma:.1f} / {min(chroma):.1f}"

    return (
        " + ".join(path.stem for path in paths),
        scale or "2",
        agreement(by_libplacebo(source, paths, size, folder)),
        agreement(by_mpv(source, paths, size, folder, environment)),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--footage", default=SAMPLE)
    options = parser.parse_args()
    with scratch() as folder:
        if models := [f for f in options.files if f.endswith(".onnx")]:
            heads = "", "levels from a direct run", "tiled from whole", "seconds", "our overhead"
            show("Models", [heads, *(model_row(path, options.footage, folder) for path in models)])
        if chains := [f for f in options.files if f not in models]:
            source = shader_source(options.footage, folder)
            with virtual_display() as environment:
                rows = [shader_row(chain, source, folder, environment) for chain in chains]
            show("Shaders: dB of luma / chroma", [("", "scale", "libplacebo", "mpv"), *rows])


if __name__ == "__main__":
    main()
