"""What community shaders expect of mpv and libplacebo, and of other drivers than Mesa's."""

from contextlib import closing
from types import SimpleNamespace

import moderngl
import numpy as np
import pytest

from tests import tools
from tests.methods.shaders import HERE, apart, hook
from tests.tools import lossless, make, pattern
from upscaler import Scaler, resize
from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu import devices
from upscaler.engines.gpu.shader import bands
from upscaler.system.thread_pool import ThreadPool

pytestmark = pytest.mark.usefixtures("gl")

FLAT = np.full((4, 4), 100, np.uint8)
RAMP = np.tile(np.arange(20, 220, 4, dtype=np.uint8), (8, 1))
TABLE = "//!TEXTURE table\n//!SIZE 2 1\n//!FORMAT r8\n33cc\n"


@pytest.fixture
def programs():
    return BackendSpec("gpu").open().programs


@pytest.fixture
def storage(programs):
    if programs.context.version_code < 430:
        pytest.skip("this driver has no storage")


@pytest.mark.parametrize("best", [460, 410, 330])
def test_a_driver_that_gives_only_what_is_asked_gives_its_best(monkeypatch, best):
    def exactly(version, **_):
        if version > best:
            raise RuntimeError("cannot create context")
        return SimpleNamespace(version_code=version)

    monkeypatch.setattr(moderngl, "create_context", exactly)
    assert ThreadPool(1).submit(devices.headless_context, 0).result().version_code == best


@pytest.mark.parametrize("read", [HERE, "HOOKED_tex(HOOKED_map(ivec2(gl_FragCoord.xy)))"])
def test_align_undoes_an_earlier_offset(shader_chain, read):
    text = hook("LUMA", "HOOKED_texOff(vec2(-4, 0))", "OFFSET 4 0")
    text += hook("LUMA", read, "OFFSET ALIGN")
    assert apart(resize(RAMP, scale=1, method=shader_chain(text))[:, :-4], RAMP[:, :-4]) == 0


def test_shadows_are_not_darker_around_the_scaler(shader_chain):
    text = hook("MAIN", HERE, "SAVE before")
    text += hook("PREKERNEL", f"min({HERE}, before_texOff(0))", "BIND before")
    for level in (16, 47, 79, 110):
        flat = np.full((4, 4), level, np.uint8)
        assert apart(resize(flat, scale=3, method=shader_chain(text)), level) <= 3


OWN_CURVE = "#ifndef linearize\nvec4 linearize(vec4 c) { return c; }\n#endif\n"
SHADOWING = "struct Look { float gain; };\nfloat times(float gain) { return 4.0 * gain; }\n"


def after_directives(text, code):
    return text.replace("vec4 hook", code + "vec4 hook")


@pytest.mark.parametrize(
    ("texts", "level"),
    [
        ([after_directives(hook("MAIN", f"delinearize(linearize({HERE}))"), OWN_CURVE)], 100),
        ([hook("LINEAR", f"delinearize({HERE}) * 0.0 + linearize(vec4(0.2))")], 51),
        (
            [
                "//!PARAM gain\n//!TYPE float\n0.2\n"
                + after_directives(hook("LUMA", "vec4(times(Look(gain).gain))"), SHADOWING)
            ],
            204,
        ),
        (
            [
                "//!PARAM on\n//!TYPE DEFINE\n1\n"
                + after_directives(
                    hook("LUMA", "LEVEL"), "#if on\n#define LEVEL vec4(0.2)\n#endif\n"
                )
            ],
            51,
        ),
        ([hook("LUMA", "vec4(0.2)", "WHEN LUMA.w 4 ==")], 51),
        ([hook("LUMA", "table_tex(vec2(0.75, 0.5))", "BIND table") + TABLE], 204),
        ([hook("LUMA", "texture(table, vec2(0.75, 0.5))", "BIND table"), TABLE], 204),
        (
            [
                hook("LUMA", "texture(table, vec2(1.25, 0.5))", "BIND table")
                + TABLE.replace("r8\n", "r8\n//!BORDER MIRROR\n")
                + hook("LUMA", f"{HERE} * texture(table, vec2(1.75, 0.5)).x", "BIND table")
            ],
            41,
        ),
        (
            [
                hook("LUMA", "vec4(0, 0.2, 0, 1)", "SAVE pair", "COMPONENTS 1")
                + hook("LUMA", "pair_texOff(0).yyyy", "BIND pair")
            ],
            51,
        ),
        (
            [
                hook("LUMA", "vec4(levels[1])", "BIND numbers")
                + "//!BUFFER numbers\n//!VAR float levels[2]\n"
                + np.array([0, 0, 0, 0, 0.8, 0, 0, 0], "<f4").tobytes().hex()
            ],
            204,
        ),
    ],
    ids=[
        *("linearize is a macro", "and is the scaler's curve there", "a parameter is shadowed"),
        *("a DEFINE is tested", "==", "a table's _tex", "a file of textures", "a mirrored border"),
        *("all components are saved", "a uniform buffer"),
    ],
)
def test_what_libplacebo_allows(shader_chain, texts, level, caplog):
    assert apart(resize(FLAT, scale=1, method=shader_chain(*texts)), level) <= 0.5
    assert "does nothing" not in caplog.text


@pytest.mark.parametrize(
    "gather",
    [
        "HOOKED_gather(HOOKED_pos, 0).w",
        "textureGatherOffset(HOOKED_raw,\n true ? HOOKED_pos : vec2(0, 0), ivec2(-1, -1), 0).y",
    ],
)
def test_a_gather_at_a_texels_centre_starts_at_that_texel(shader_chain, rng, gather):
    noise = rng.integers(0, 256, (60, 100), np.uint8)
    method = shader_chain(hook("LUMA", f"vec4({gather})"))
    assert apart(resize(noise, scale=1, method=method), noise) == 0


def levels_over_time(tmp_path, method, *more):
    source = make(tmp_path / "in.mkv", pattern(0.2, "16x16"), "-c:v ffv1")
    return tools.luma(lossless(source, tmp_path / "out.mkv", ["-m", method], *more))[
        :, 0, 0
    ].tolist()


def test_pts_is_the_frames_time(shader_chain, tmp_path):
    method = shader_chain("//!PARAM PTS\n//!TYPE float\n0.0\n" + hook("LUMA", "vec4(PTS / 0.255)"))
    assert levels_over_time(tmp_path, method, "--start 0.04") == [40, 80, 120, 160]


def stateful(block, write, read):
    """Three passes, of which only the middle one makes the picture."""
    once = "SAVE unused", "WIDTH 1", "HEIGHT 1", "BIND state"
    adding = hook("LUMA", "vec4(0)", *once).replace("return", write.format(10) + "; return")
    return block + adding + hook("LUMA", f"vec4(float({read}) / 255.0)", "BIND state") + adding


@pytest.mark.usefixtures("storage")
@pytest.mark.parametrize(
    ("block", "write", "read"),
    [
        ("BUFFER state\n//!VAR vec3 other\n//!VAR uint sums[3]", "sums[2] += {}u", "sums[2]"),
        (
            "TEXTURE state\n//!SIZE 4 4\n//!FORMAT r16f",
            "imageStore(state, ivec2(3), imageLoad(state, ivec2(3)) + {}.0)",
            "imageLoad(state, ivec2(3)).x",
        ),
        (
            "TEXTURE state\n//!SIZE 4\n//!FORMAT r32u",
            "imageAtomicAdd(state, 1 + 2, {}u)",
            "imageLoad(state, 3).x",
        ),
        (
            "TEXTURE state\n//!SIZE 2 2 2\n//!FORMAT rgba32f",
            "imageStore(state, ivec3(1), imageLoad(state, ivec3(1)) + {}.0)",
            "imageLoad(state, ivec3(1)).w",
        ),
    ],
    ids=["buffer", "2D", "1D", "3D"],
)
def test_storage_lasts_and_is_written_in_order(shader_chain, tmp_path, capsys, block, write, read):
    method = shader_chain(stateful(f"//!{block}\n//!STORAGE\n\n", write, read))
    assert levels_over_time(tmp_path, method) == [10, 30, 50, 70, 90]
    assert "keeps state from frame to frame" in capsys.readouterr().err


def test_another_size_compiles_nothing(shader_chain, grey, monkeypatch):
    method = shader_chain(hook("OUTPUT", "vec4((target_size.x + HOOKED_size.y) / 510.0)"))
    assert apart(resize(grey, (200, 150), method), 175) == 0
    monkeypatch.setattr(moderngl.Context, "program", lambda *_: pytest.fail("it compiled"))
    assert apart(resize(grey, (240, 200), method), 220) == 0


@pytest.mark.parametrize("seconds_a_band", [1e3, 1e-9], ids=["quick", "slow"])
def test_a_pass_in_bands_covers_the_picture(shader_chain, programs, monkeypatch, seconds_a_band):
    monkeypatch.setattr(programs, "software", False)
    monkeypatch.setattr(bands, "MAX_SECONDS_A_BAND", seconds_a_band)
    method = shader_chain(hook("LUMA", f"1.0 - {HERE}"))
    with closing(Scaler(scale=1, method=method)) as scale:
        for picture in (RAMP.T.copy(), RAMP.T[::-1].copy()):
            assert apart(scale(picture), 255 - picture) == 0
