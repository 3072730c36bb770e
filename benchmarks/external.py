"""A user's models and shaders here, beside ONNX Runtime alone and beside libplacebo.

python -m benchmarks.external FILE... [--footage CLIP]

A FILE is a model, a shader, or a chain of shaders joined by +. libplacebo needs a Vulkan driver.
It is that of imageio-ffmpeg, since version 4 drops passes that SAVE MAIN. Where it has
nothing left to scale it ignores an OFFSET, so such shaders can only be compared at 2.5x.
"""

import argparse
import statistics
from contextlib import closing

import av
import imageio_ffmpeg
import numpy as np
from PIL import Image

import upscaler
from benchmarks.common import ffmpeg, run, scratch, seconds, show
from upscaler.engines.backend import BackendSpec
from upscaler.media import pixels
from upscaler.methods.registry import parse_method
from upscaler.quality.bench import SAMPLE, Workload
from upscaler.quality.metrics import psnr

SHADED = 320, 180
ROUNDS = 3


def model_row(path, footage, folder):
    import onnxruntime

    session = onnxruntime.InferenceSession(path)
    given = session.get_inputs()[0]

    def direct(rgb):
        tensor = (rgb.transpose(2, 0, 1)[None] / 255).astype("f2" if "16" in given.type else "f4")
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
    choice = parse_method(f"onnx:model={path}")
    (model,), inside = choice.files, []
    untimed = type(model).run

    def timed(*arguments):
        results = []
        inside.append(seconds(lambda: results.append(untimed(*arguments))))
        return results[0]

    type(model).run = timed
    with closing(BackendSpec("cpu").build(workload.plan(choice))) as pipeline:
        totals = [seconds(workload.feeding(pipeline.exercise)) for _ in range(ROUNDS)]
    type(model).run = untimed
    overhead = statistics.median(t / own - 1 for t, own in zip(totals, inside, strict=True))
    apart = float(np.abs(whole - expected).max()), int(np.abs(whole - tiled).max())
    return model.path.stem, *apart, statistics.median(inside), f"{overhead:.1%}"


def first_planes(path):
    with av.open(path) as container:
        return pixels.planes_of(next(container.decode(video=0)))


def shader_row(chain, footage, folder, scale):
    source, ours, theirs = (folder / f"{name}.y4m" for name in ("source", "ours", "theirs"))
    reduce = "scale={}:{}:flags=lanczos,setsar=1,format=yuv444p".format(*SHADED)
    ffmpeg("-ss", 1, "-i", footage, "-frames", 1, "-vf", reduce, source)
    paths = chain.split("+")
    method = "shader" + "".join(f":file={path}" for path in paths)
    upscaler.transcode(source, ours, scale=scale, method=method, overwrite=True)
    choice = parse_method(method)
    (joined := folder / "chain.glsl").write_bytes(
        b"\n".join(f.path.read_bytes() for f in choice.files)
    )
    size = f"w=iw*{scale}:h=ih*{scale}"
    placebo = f"libplacebo={size}:upscaler=lanczos:dithering=none:custom_shader_path={joined}"
    filters = f"format=yuv444p,hwupload,{placebo},hwdownload,format=yuv444p"
    run(
        imageio_ffmpeg.get_ffmpeg_exe(),
        "-y",
        "-init_hw_device",
        "vulkan",
        "-i",
        source,
        "-vf",
        filters,
        theirs,
    )
    luma, *chroma = map(psnr, first_planes(ours), first_planes(theirs))
    return " + ".join(f.path.stem for f in choice.files), f"{luma:.1f}", f"{min(chroma):.1f}"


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
            for scale in (2, 2.5):
                rows = [shader_row(chain, options.footage, folder, scale) for chain in chains]
                show(f"Shaders at {scale}x: dB from libplacebo", [("", "luma", "chroma"), *rows])


if __name__ == "__main__":
    main()
