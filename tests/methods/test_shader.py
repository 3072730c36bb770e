import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import tools
from tests.methods.shaders import DOUBLED, HERE, NEAREST, apart, hook
from tests.tools import lossless, make, pattern
from upscaler import UpscalerError, resize
from upscaler.engines.backend import BackendSpec
from upscaler.methods.method import SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.geometry import Grid

pytestmark = pytest.mark.usefixtures("gl")


def test_passes_save_bind_and_resize(shader_chain, grey):
    text = hook("LUMA", f"vec4(0, 0, 1.0 - {HERE}.r, 0)", "SAVE other", "COMPONENTS 4")
    text += hook("LUMA", NEAREST.replace("HOOKED", "other") + ".bbbb", "BIND other", *DOUBLED)
    assert (
        apart(
            resize(grey, scale=2, method=shader_chain(text)), 255 - grey.repeat(2, 0).repeat(2, 1)
        )
        == 0
    )


def test_a_chain_runs_in_order_and_up_is_up(shader_chain, grey):
    chain = shader_chain(
        hook("LUMA", "LUMA_texOff(vec2(1, 2)) * 0.5", "BIND LUMA"), hook("LUMA", f"{HERE} + 0.2")
    )
    assert apart(resize(grey, scale=1, method=chain)[:-2, :-1], grey[2:, 1:] / 2 + 51) <= 0.7


@pytest.mark.parametrize(
    "point", ["MAIN", "MAINPRESUB", "LINEAR", "SIGMOID", "PREKERNEL", "POSTKERNEL", "OUTPUT"]
)
def test_rgb_hooks_see_rgb(shader_chain, photo, point):
    picture = photo[:40, :50].clip(20, 235)
    assert (
        apart(
            resize(picture, scale=1, method=shader_chain(hook(point, f"{HERE}.gbra"))),
            picture[..., [1, 2, 0]],
        )
        <= 1
    )


def test_linear_light_is_linear(shader_chain):
    halved = resize(
        np.full((4, 4), 200, np.uint8),
        scale=1,
        method=shader_chain(hook("LINEAR", f"{HERE} / 2.0")),
    )
    assert apart(halved, 150) <= 1


def test_hooks_after_the_scaler_have_the_targets_size(shader_chain, grey):
    result = resize(grey, (200, 150), shader_chain(hook("OUTPUT", "vec4(HOOKED_size.x / 255.0)")))
    assert apart(result, 200) == 0


def test_an_offset_is_undone(shader_chain):
    ramp = np.add.outer(np.arange(24) * 4, np.arange(30) * 5).astype(np.uint8)
    # The doubled picture's first sample lies on the source's, as NNEDI3's does.
    text = hook("LUMA", "HOOKED_texOff(0.25)", *DOUBLED, "OFFSET -0.5 -0.5")
    ours, plain = (
        resize(ramp, scale=2, method=m)[8:-8, 8:-8] for m in (shader_chain(text), "bilinear")
    )
    assert abs(np.mean(ours - plain.astype(float))) < 0.2


def test_video_planes_and_sited_chroma(shader_chain, tmp_path):
    ramps = "geq=lum=100:cb=20+8*X:cr=128"
    source = make(tmp_path / "in.mkv", f"-f lavfi -i color=s=48x16:d=0.04 -vf {ramps} -c:v ffv1")
    aligned = "WIDTH LUMA.w", "HEIGHT LUMA.h", "OFFSET ALIGN"
    texts = (
        hook("CHROMA", HERE, *aligned),
        hook("LUMA", f"{HERE} + 20.0 / 255.0"),
    )
    output = lossless(
        source, tmp_path / "out.mkv", ["-m", shader_chain(*texts)], "-e pix_fmt=yuv444p"
    )
    blue = tools.decoded(output, "extractplanes=u", "gray", ())
    assert np.all(tools.luma(output) == 120)
    assert apart(blue[0, 8, 6:-6], 20 + 4 * np.arange(6, 42)) <= 0.5


@pytest.mark.parametrize(
    ("size", "form", "data", "lookup"),
    [
        ("2 1", "r8", np.array([51, 204], "u1"), "texelFetch(table, ivec2(1, 0), 0)"),
        ("2", "r16hf", np.array([0.2, 0.8], "<f2"), "texture(table, 0.9)"),
        ("1 2", "rg16f", np.array([0, 0.6, 0, 1], "<f4"), "texture(table, vec2(0.5)).gggg"),
        ("1 1 2", "r16", np.array([0, 52428], "<u2"), "texture(table, vec3(0.75))"),
    ],
)
def test_embedded_textures(shader_chain, size, form, data, lookup):
    table = f"//!TEXTURE table\n//!SIZE {size}\n//!FORMAT {form}\n//!FILTER LINEAR\n"
    text = hook("LUMA", lookup, "BIND table") + table + data.tobytes().hex()
    assert apart(resize(np.zeros((4, 4), np.uint8), scale=1, method=shader_chain(text)), 204) == 0


SETTINGS = (
    "//!PARAM gain\n//!TYPE float\n//!MINIMUM 0\n//!MAXIMUM 4\n0.5\n\n"
    "//!PARAM mode\n//!TYPE ENUM DEFINE\nKEEP\nFLIP\n\n"
    + hook("LUMA", f"gain * {HERE}", "WHEN gain 1 = !")
    + hook("LUMA", f"1.0 - {HERE}", "WHEN mode FLIP =")
)


@pytest.mark.parametrize(
    ("more", "level"), [("", 50), (":set=gain=2", 200), (":set=gain=1:set=mode=FLIP", 155)]
)
def test_parameters(shader_chain, more, level):
    assert (
        apart(
            resize(np.full((4, 4), 100, np.uint8), scale=1, method=shader_chain(SETTINGS) + more),
            level,
        )
        == 0
    )


@pytest.mark.parametrize(
    ("more", "message"), [("gain=9", "from 0 to 4"), ("gian=1", "did you mean gain")]
)
def test_a_wrong_parameter_is_explained(shader_chain, more, message):
    with pytest.raises(UpscalerError, match=message):
        parse_method(f"{shader_chain(SETTINGS)}:set={more}")


COMPUTE = """//!HOOK LUMA
//!BIND LUMA
//!COMPUTE 16 4 8 4
//!WIDTH LUMA.w 2 *
shared float row[8][4];
void hook() {
    uvec2 own = gl_LocalInvocationID.xy;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    row[own.x][own.y] = LUMA_mul * texelFetch(LUMA_raw, at, 0).r;
    barrier();
    for (int n = 0; n < 2; n++)
        imageStore(out_image, ivec2(2 * at.x + n, at.y), vec4(row[own.x][own.y]));
}"""


def test_a_compute_pass(shader_chain, grey):
    if BackendSpec("gpu").open().programs.context.version_code < 430:
        with pytest.raises(UpscalerError, match=r"line 4: a compute pass needs OpenGL 4\.3"):
            resize(grey, scale=2, method=shader_chain(COMPUTE))
    else:
        assert apart(resize(grey, (262, 97), shader_chain(COMPUTE)), grey.repeat(2, 1)) == 0


def test_frame_and_random_follow_the_timeline(shader_chain, tmp_path):
    source = make(tmp_path / "in.mkv", pattern(1, "16x16"), "-c:v ffv1")
    text = hook("LUMA", "vec4(HOOKED_pos.x < 0.5 ? float(frame) / 255.0 : random)")
    whole, part = (
        tools.luma(
            lossless(source, tmp_path / f"{n}.mkv", ["-m", shader_chain(text)], f"--start {n}")
        )[:, 0]
        for n in (0, 0.4)
    )
    assert whole[:, 0].tolist() == list(range(25))
    assert len(set(whole[:, -1])) > 15
    assert np.array_equal(part, whole[10:])


def test_a_shader_that_does_nothing_is_named(shader_chain, tmp_path, capsys):
    source = make(tmp_path / "in.mkv", pattern(0.1), "-c:v ffv1")
    chain = [
        "-m",
        shader_chain(hook("LUMA", HERE), hook("LUMA", HERE, "WHEN OUTPUT.w LUMA.w / 1.3 >")),
    ]
    lossless(source, tmp_path / "out.mkv", chain, "--scale 1.25")
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "does nothing" in line)
    assert "my shader 1.glsl does nothing from 96x64 to 120x80" in warning
    assert tools.upscaler("info", source, chain, "--scale 2 --json") == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == []


def test_compare_and_bench_take_opengl_for_it(shader_chain, tmp_path, capsys):
    source, name = (
        make(tmp_path / "in.mkv", pattern(0.2), "-c:v ffv1"),
        shader_chain(hook("MAIN", HERE)),
    )
    assert tools.upscaler("bench", source, ["-m", name], "-s 192x128 --json") == 0
    assert {row["backend"] for row in json.loads(capsys.readouterr().out)} == {"gpu"}
    assert tools.upscaler("compare", source, ["-m", name], "-m lanczos --frames 1 --json") == 0
    first, second = json.loads(capsys.readouterr().out)
    assert first["psnr"] == pytest.approx(second["psnr"], abs=0.05)
    assert (
        tools.upscaler("transcode", source, "-o", tmp_path / "o.mkv", ["-m", name], "--backend cpu")
        == 2
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(shader_chain, grey, encoding):
    text = (hook("LUMA", f"1.0 - {HERE} /* façon */", "DESC Été") + "// © x \\").replace(
        "\n", "\r\n"
    )
    assert apart(resize(grey, scale=1, method=shader_chain(text.encode(encoding))), 255 - grey) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("void main() {}", ": not one of mpv's user shaders"),
        (hook("LUMA", HERE, "WIDHT 5"), ", line 3: unknown directive 'WIDHT'; did you mean WIDTH"),
        ("\n" + hook("LUME", HERE), ", line 2: //!HOOK: unknown hook point 'LUME'"),
        (hook("LUMA", HERE, "WHEN 1 +"), ", line 3: //!WHEN: + has too few operands"),
        (hook("LUMA", HERE, "WIDTH 1 0 /"), ", line 3: WIDTH, HEIGHT or WHEN fails"),
        (hook("LUMA", HERE, "WIDTH 1e9"), ", line 3: this pass asks for a texture of"),
        (hook("LUMA", HERE) + "//!BUFFER b\n//!STORAGE\n", ", line 4: a buffer needs VARs"),
        (hook("LUMA", HERE) + "//!BUFFER b\n//!VAR real x\n", ", line 5: //!VAR: 'real x' is not"),
        ("//!TEXTURE t\n//!SIZE 1\n//!FORMAT r8\n00", ": it has no //!HOOK line"),
        (
            hook("LUMA", HERE) + "//!TEXTURE t\n//!SIZE 3\n//!FORMAT r8\n00",
            ", line 7: 1 bytes do not fit",
        ),
        (
            hook("LUMA", HERE) + "/*\n*/\n" + hook("LUMA", "\n\nmissing"),
            ", line 10: does not compile: ",
        ),
    ],
)
def test_one_clear_message_before_any_work(shader_chain, tmp_path, capsys, text, message):
    output = tmp_path / "out.mkv"
    assert tools.upscaler("transcode", tools.SAMPLE, "-o", output, ["-m", shader_chain(text)]) == 1
    assert f"my shader 0.glsl{message}" in capsys.readouterr().err.splitlines()[-1]
    assert [path.suffix for path in tmp_path.iterdir()] == [".glsl"]


WORDS = (
    "0 1 -1 2 1e308 nan + - * / % ! = > LUMA.w MAIN.h OUTPUT.w gain LUMA MAIN ALIGN r8 int ENUM ²"
)
DIRECTIVES = (
    "HOOK BIND SAVE WIDTH HEIGHT WHEN OFFSET COMPONENTS COMPUTE TEXTURE SIZE FORMAT PARAM TYPE"
    " BUFFER VAR STORAGE"
)


@given(
    st.lists(
        st.tuples(
            st.integers(0, 20),
            st.sampled_from(DIRECTIVES.split()),
            st.lists(st.sampled_from(WORDS.split()), max_size=3),
        ),
        max_size=3,
    )
)
def test_any_directives_give_a_plan_or_a_clear_error(shader_chain, changes):
    lines = SETTINGS.splitlines()
    for at, word, arguments in changes:
        lines.insert(at, f"//!{word} {' '.join(arguments)}")
    format = Format(Size(8, 8), PixelFormat("yuv", 8, (2, 2)))
    with suppress(UpscalerError):
        choice = parse_method(shader_chain("\n".join(lines)))
        stage = choice.stage(format, Grid.centred(format.size, Size(16, 16)), SourceInfo())
        assert min(stage.luma.size) >= 1
