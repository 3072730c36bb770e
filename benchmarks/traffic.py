"""What a frame costs a real GPU, by counting: draws, texture fetches and bytes moved.

python -m benchmarks.traffic [-m METHOD]...

The passes are those that a hardware device gets, from a DVD frame to 1920x1080 in BT.709. Each is
taken to read its textures and write its targets once. The shaders count their own fetches, which
needs OpenGL 4.3.
"""

import argparse
import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.common import show
from upscaler.engines.gpu import passes
from upscaler.engines.gpu.devices import headless_context
from upscaler.engines.gpu.render import Renderer
from upscaler.methods.method import SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Grid
from upscaler.quality.bench import Workload

TARGET = Size(1920, 1080)
COUNTING = """#version 430 core
layout(std430, binding = 0) buffer Count { uint all_fetches; };
uint own_fetches = 0u;
#define texelFetch(s, p, l) texelFetch(s, p, l + 0 * int(own_fetches++))
#define texture(s, p) texture(s, p + 0.0 * float(own_fetches++))
"""


def counting(source):
    if "gl_Position" in source:
        return source
    body = re.sub(r"void main\(", "void uncounted(", source.split("\n", 1)[1])
    return f"{COUNTING}{body}\nvoid main() {{ uncounted(); atomicAdd(all_fetches, own_fetches); }}"


def bytes_of(texture):
    return texture.width * texture.height * texture.components * int(texture.dtype[-1])


def count(context, method, frame):
    """By the name of the pass."""
    tally, total = defaultdict(Counter), context.buffer(reserve=4)
    total.bind_to_storage_buffer(0)
    programs = passes.Programs(context)
    programs.software = False
    source = frame.format
    target = replace(source, size=TARGET, colour=source.colour.for_hd())
    known = SourceInfo(True, Degradation() if method.needs_degradation() else None)
    plan = plan_scaling(source, target, Grid.centred(source.size, TARGET), method, None, known)
    renderer = Renderer(programs, plan)
    renderer.render(frame.planes, frame.neighbours)
    run_shader = passes.run_shader
    for name, draw in renderer.passes.draws:

        def noting(shader, inputs, name=name):
            read = [t for key, t in inputs.items() if key in list(shader.program)]
            used = {
                t.glo: t for t in (*read, *context.fbo.color_attachments) if hasattr(t, "dtype")
            }
            tally[name]["bytes"] += sum(map(bytes_of, used.values()))
            run_shader(shader, inputs)

        context.finish()
        total.write(bytes(4))
        passes.run_shader = noting
        draw()
        context.finish()
        passes.run_shader = run_shader
        tally[name].update(draws=1, fetches=int(np.frombuffer(total.read(), np.uint32)[0]))
    renderer.close()
    return tally | {"all": sum(tally.values(), Counter())}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-m", "--method", action="append")
    methods = parser.parse_args().method or ["restore", "restore:source=compressed", "nohalo"]
    context, frame = headless_context(0), Workload.load(None, None).frames[1]
    plain = passes.shader_source
    passes.shader_source = lambda *arguments: counting(plain(*arguments))
    for method in methods:
        rows = [
            (name, own["draws"], f"{own['fetches'] / 1e6:.1f}", f"{own['bytes'] / 1e6:.1f}")
            for name, own in count(context, parse_method(method), frame).items()
        ]
        show(method, [("pass", "draws", "million fetches", "MB"), *rows])


if __name__ == "__main__":
    main()
