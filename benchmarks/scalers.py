"""Our engines beside their peers, on real DVD frames: 720x480 to 1620x1080, 4:2:0.

python -m benchmarks.scalers [--plot docs/speed.png]
Needs ffmpeg with zscale and libplacebo, and a Vulkan driver (Debian: mesa-vulkan-drivers).
"""

import argparse
import statistics
from dataclasses import replace

import av
import numpy as np
import pyvips

import upscaler
from benchmarks.common import run, seconds, show
from upscaler.engines.backend import BackendSpec
from upscaler.methods.registry import parse_method
from upscaler.picture.frame import Size
from upscaler.quality.bench import FRAMES, SAMPLE, Workload, race

THREADS = 2
SIZES = [Size(1080, 720), Size(1620, 1080), Size(2160, 1440), Size(3240, 2160)]
# Each filter, and how many frames take it about a second.
FILTERS = {
    "swscale lanczos (ffmpeg)": (f"scale=1620:1080:flags=lanczos:threads={THREADS}", 1000),
    "zscale lanczos (ffmpeg)": ("zscale=1620:1080:filter=lanczos", 1000),
    "libplacebo lanczos (ffmpeg)": (
        "hwupload,libplacebo=1620:1080:upscaler=lanczos:format=yuv420p,hwdownload,format=yuv420p",
        12,
    ),
}


def ours(workload, method, backend, threads=None):
    pipeline = BackendSpec(backend, threads=threads).build(workload.plan(parse_method(method)))
    return workload.feeding(pipeline.exercise)


def with_read_back(workload, method):
    plan = workload.plan(parse_method(method))
    pipeline, outputs = BackendSpec("gpu").build(plan), plan.allocate()
    return workload.feeding(lambda *frame: (pipeline.submit(*frame), pipeline.collect(outputs)))


def swscale(workload, threads):
    """FFmpeg 8's, through PyAV. A filter graph reuses its output frames, as our engines do."""
    with av.open(SAMPLE) as container:
        frame = next(container.decode(video=0))
    graph = av.filter.Graph()
    graph.threads = threads
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
    )
    scale = graph.add("scale", "{}:{}:flags=lanczos".format(*workload.target))
    graph.link_nodes(source, scale, graph.add("buffersink")).configure()
    return lambda: (graph.vpush(frame), graph.vpull())


def memory_floor(workload):
    """Reading each source byte and writing each output byte once, with no arithmetic."""
    outputs = workload.plan(parse_method("nearest")).allocate()

    def touch(planes, _neighbours):
        for source, output in zip(planes, outputs, strict=True):
            output[: len(source), : source.shape[1]] = source
            output[len(source) :] = 0
            output[: len(source), source.shape[1] :] = 0

    return workload.feeding(touch)


def filter_rate(graph, frames):
    """Frames loop in memory, and a short run's time is taken off, so only scaling is timed."""
    vulkan = ["-init_hw_device", "vulkan"] * ("libplacebo" in graph)

    def taken(count):
        looped = f"trim=end_frame={FRAMES},loop=-1:{FRAMES},setpts=N,{graph}"
        command = [
            "ffmpeg",
            *vulkan,
            "-filter_threads",
            THREADS,
            "-i",
            SAMPLE,
            "-an",
            "-vf",
            looped,
        ]
        return seconds(lambda: run(*command, "-vsync", 0, "-frames", count, "-f", "null", "-"))

    return frames / (taken(frames + 2) - taken(2))


def against_peers(workload):
    runners = {
        **{f"gpu {m}": ours(workload, m, "gpu") for m in ("bilinear", "nohalo", "lanczos")},
        "gpu lanczos, read back": with_read_back(workload, "lanczos"),
        **{
            f"cpu {m}": ours(workload, m, "cpu", THREADS)
            for m in (
                "bilinear",
                "nohalo",
                "lanczos",
                "vp",
                "restore",
                "restore:source=compressed",
                "restore:effort=high",
            )
        },
        "swscale lanczos (PyAV)": swscale(workload, THREADS),
        "cpu nohalo, 1 thread": ours(workload, "nohalo", "cpu", 1),
        "swscale lanczos (PyAV), 1 thread": swscale(workload, 1),
        "memory floor, 1 thread": memory_floor(workload),
    }
    rounds = [
        race(runners, 5) | {name: filter_rate(*how) for name, how in FILTERS.items()}
        for _ in range(5)
    ]
    rates = {name: statistics.median(each[name] for each in rounds) for name in rounds[0]}
    show(f"{workload}: frames a second", list(rates.items()))
    pairs = [
        ("gpu nohalo", "gpu bilinear"),
        ("cpu nohalo", "swscale lanczos (PyAV)"),
        ("cpu nohalo", "swscale lanczos (ffmpeg)"),
        ("cpu nohalo", "zscale lanczos (ffmpeg)"),
        ("cpu lanczos", "zscale lanczos (ffmpeg)"),
        ("cpu restore", "cpu restore:source=compressed"),
        ("cpu nohalo, 1 thread", "swscale lanczos (PyAV), 1 thread"),
        ("cpu nohalo", "cpu nohalo, 1 thread"),
        ("gpu lanczos, read back", "libplacebo lanczos (ffmpeg)"),
    ]
    show("Ratios", [(f"{a} / {b}", rates[a] / rates[b]) for a, b in pairs])


def against_size(workload):
    runners = {}
    for size in SIZES:
        sized = replace(workload, target=size)
        for backend, method in (
            ("gpu", "bilinear"),
            ("gpu", "nohalo"),
            ("cpu", "nohalo"),
            ("cpu", "restore"),
        ):
            runners[f"{backend} {method}", size] = ours(sized, method, backend)
        runners["swscale lanczos", size] = swscale(sized, THREADS)
        runners["memory floor", size] = memory_floor(sized)
    rates = race(runners, 9)
    costs = {name: [1000 / rates[name, size] for size in SIZES] for name, _ in rates}
    show("Milliseconds a frame", [("", *SIZES), *((name, *row) for name, row in costs.items())])
    return costs


def stills(workload):
    luma = workload.frames[0].planes[0]
    large = upscaler.resize(np.dstack([luma] * 3).astype(np.float32) / 255, (2500, 2500), "lanczos")
    pyvips.cache_set_max(0)
    image, zoom = pyvips.Image.new_from_array(large), 3924 / 2500
    nohalo = pyvips.Interpolate.new("nohalo")
    rates = race(
        {
            "cpu nohalo, 2500x2500 float RGB to 3924x3924": lambda: upscaler.resize(
                large, (3924, 3924), backend="cpu"
            ),
            "libvips nohalo, the same": lambda: image.affine(
                [zoom, 0, 0, zoom], interpolate=nohalo
            ).write_to_memory(),
            "cpu constraint, 128x128 RGB at 4x": lambda: upscaler.resize(
                large[:512:4, :512:4], scale=4, method="constraint", backend="cpu"
            ),
        },
        5,
    )
    show("Stills: seconds", [(name, 1 / rate) for name, rate in rates.items()])


def plot(costs, path):
    from matplotlib.figure import Figure

    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    pixels = [size.width * size.height / 1e6 for size in SIZES]
    for name, row in costs.items():
        axes.loglog(pixels, row, "o-", label=name)
    axes.set_xticks(pixels, [f"{size.height}p" for size in SIZES])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="output, from 720x480", ylabel="milliseconds a frame")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot")
    options = parser.parse_args()
    workload = Workload.load(None, None)
    print(BackendSpec("gpu").describe(), BackendSpec("cpu").describe(), sep="\n")
    against_peers(workload)
    costs = against_size(workload)
    stills(workload)
    if options.plot:
        plot(costs, options.plot)


if __name__ == "__main__":
    main()
