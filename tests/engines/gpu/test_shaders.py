"""Mesa accepts GLSL that other drivers refuse, so Khronos's reference compiler checks it all."""

import itertools

from tests.tools import program
from upscaler.engines.gpu.passes import SHADERS, shader_source


def variants():
    for path in SHADERS.rglob("*.glsl"):
        yield path.relative_to(SHADERS).as_posix().removesuffix(".glsl"), {}
    for values in itertools.product((1, 6, 57), (0, 1), ("float", "vec2", "vec4"), (0, 1)):
        yield (
            "resample/separable",
            dict(zip(("TAPS", "AXIS", "SAMPLES", "PAIRED"), values, strict=True)),
        )
    for values in itertools.product((0, 16, 18), (0, 1), (0, 1), (0, 1)):
        yield (
            "window/present",
            dict(zip(("HDR", "GREY", "ALPHA", "WIDE_GAMUT"), values, strict=True)),
        )
    yield "restore/motion_halve", {"FIRST": 0}
    yield "restore/restore_luma_input", {"OUTPUTS": 1}
    for inputs, groups in ((1, 4), (3, 4), (4, 4), (4, 2), (2, 8), (8, 8)):
        for name, software in itertools.product(("layer", "luma_output", "chroma_output"), (0, 1)):
            defines = {"INPUTS": inputs, "GROUPS": groups, "SOFTWARE": software}
            yield f"restore/restore_{name}", defines


def test_every_shader_is_valid_glsl_330(tmp_path):
    paths = []
    for index, (name, defines) in enumerate(variants()):
        paths.append(
            tmp_path
            / f"{index}-{name.replace('/', '-')}.{'vert' if name.endswith('.vert') else 'frag'}"
        )
        paths[-1].write_text(source := shader_source(name, defines))
        assert source.startswith("#version 330 core\n")
    assert b"ERROR" not in program("glslangValidator", paths)
