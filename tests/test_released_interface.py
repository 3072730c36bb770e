"""What programs and scripts may rely on. Releases add to these tables and take nothing away."""

import dataclasses
import inspect
import json

import pytest
import typer
from PIL import Image

import upscaler
from tests import tools
from upscaler.cli.main import app
from upscaler.player.statistics import Summary

REQUIRED = inspect.Parameter.empty
ENGINE = {"backend": "auto", "device": None, "threads": None}
SCALER = {"scale": None, "denoise": None, "align": "center", "alpha": False} | ENGINE
SIGNATURES = {
    "Scaler": ({"size": None, "method": "nohalo"}, SCALER),
    "resize": ({"array": REQUIRED, "size": None, "method": "nohalo"}, SCALER),
    "transcode": (
        {"input": REQUIRED, "output": REQUIRED},
        ENGINE
        | dict.fromkeys(["size", "scale", "denoise", "aspect", "crop", "title", "start", "end"])
        | dict.fromkeys(["codec", "crf", "preset", "encoder_options", "cluster", "progress"])
        | {"method": "nohalo", "fit": "contain", "fields": "auto", "field_order": "auto"}
        | dict.fromkeys(["subtitle_encoding", "burn", "audio_bitrate"])
        | {"subtitle_files": (), "audio_codec": "auto", "stereo": False, "keep_time": False}
        | {"audio": "all", "subtitles": "all", "overwrite": False},
    ),
}

RUNNING = "--backend --device --threads --json"
STILL = "-m --method -s --size --scale --fit --aspect --crop --denoise"
VIDEO = f"{STILL} --fields --field-order --title --audio --subtitles --subtitle-file "
VIDEO += "--subtitle-encoding"
WRITING = "--codec --format --burn --audio-codec --audio-bitrate --stereo"
FLAGS = {
    "play": f"{VIDEO} {RUNNING} --start --compare --fullscreen --untimed",
    "transcode": f"{VIDEO} {RUNNING} -o --output {WRITING} --start --end --crf --preset -e "
    "--encoder-option --keep-time --cluster --overwrite --dry-run",
    "info": f"{VIDEO} {RUNNING} {WRITING}",
    "preview": f"{VIDEO} {RUNNING} {WRITING} --start --end --crf --preset -e --report --overwrite",
    "image": f"{STILL} {RUNNING} -o --output --align --rotate --format --overwrite",
    "compare": f"{RUNNING} -m --method --scale --degrade --reference --frames --fields "
    "--field-order --denoise --report --overwrite",
    "bench": f"{RUNNING} -m --method -s --size",
    "methods": "--json",
    "devices": "--json --test",
}

PLAN = (
    "input container duration titles warnings chapters.start chapters.end chapters.title "
    "video.codec video.width video.height video.aspect video.rate video.pixels video.colour "
    "video.orientation video.fields video.field_order output.width output.height output.rate "
    "output.crop.top output.crop.bottom output.crop.left output.crop.right output.method "
    "output.encoder output.pixel_format output.colour tracks.kind tracks.number tracks.codec "
    "tracks.language tracks.action tracks.to tracks.why tracks.regional_language "
    "restore.softness restore.content restore.smear.across restore.smear.down restore.halo "
    "restore.noise restore.damage"
)
JSON_KEYS = {
    "info in.mkv": PLAN,
    "transcode in.mkv -o out.mkv --dry-run -m restore": "input output status "
    + " ".join(f"plan.{key}" for key in PLAN.split()),
    "transcode in.mkv -o out.mkv --scale 1": "input output status width height frames fps "
    "resumed_frames damaged_frames",
    "transcode in.mkv in.png -o folder/ --scale 1 --start 0.1": "input output status error",
    "preview in.mkv -m nohalo --scale 1": "method seconds bytes command",
    "image in.png -o out.png": "input output status width height",
    "compare in.mkv --frames 1 -m vp:theta=best": "method theta psnr psnr_rgb ssim vmaf mse rmse "
    "mae max_error correlation_parameter cross_correlation curvature weighted_curvature halo "
    "max_halo fps pictures",
    "bench in.mkv -m bilinear -s 128x128": "method backend device fps ratio passes",
    "methods": "name kind good_for parameters.name parameters.default parameters.allowed "
    "parameters.meaning",
    "devices": "backend device name software default",
}
TITLE_KEYS = (
    "title duration chapters aspect audio subtitles chosen twin_of plays_all_of dummy decoy"
)

METHODS = (
    "nohalo:edge restore:source:softness:content:effort onnx:model:tile shader:file:set "
    "bilinear bicubic lanczos:lobes mitchell nearest box hermite "
    "gaussian lagrange bessel blackman:lobes hamming:lobes hann:lobes kaiser:lobes parzen:lobes "
    "welch:lobes spline notaknot vp:theta:prefilter lci quad "
    "constraint:kernel:sensor:smooth:sharpen pde:steps:k:edge wavelet:threshold:mode:sigma"
)


def keys(document):
    """Dotted paths, through lists."""
    if isinstance(document, list):
        return set().union(*map(keys, document))
    if not isinstance(document, dict):
        return set()
    return set(document) | {
        f"{k}.{inner}" for k, value in document.items() for inner in keys(value)
    }


def printed(capsys, *arguments):
    tools.upscaler(*arguments, "--json")
    return json.loads(capsys.readouterr().out)


def test_exported_names():
    assert set(upscaler.__all__) >= {*SIGNATURES, "Progress", "UpscalerError", "__version__"}
    progress = upscaler.Progress(5, 1.0, 4.0, 20.0, 3.0)
    released = {"frames": 5, "position": 1.0, "duration": 4.0, "fps": 20.0, "remaining": 3.0}
    assert released.items() <= dataclasses.asdict(progress).items()
    assert progress.fraction == 0.25
    assert {"__call__", "close", "__enter__", "__exit__"} <= set(vars(upscaler.Scaler))


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_and_their_defaults(name):
    positional, keywords = SIGNATURES[name]
    parameters = inspect.signature(getattr(upscaler, name)).parameters.values()
    by_position = [(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert by_position == list(positional.items())
    by_name = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    assert keywords.items() <= by_name.items()
    assert REQUIRED not in by_name.values()


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(FLAGS[command].split()) <= {flag for p in parameters for flag in p.opts}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interface")
    (folder / "a.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=2\n")
    sources = tools.pattern(0.2, "64x64"), tools.tone(0.2), "-i", folder / "a.txt"
    tools.make(folder / "in.mkv", *sources, "-c:v ffv1 -c:a mp2")
    Image.new("L", (8, 8)).save(folder / "in.png")
    return folder


@pytest.mark.parametrize("command", JSON_KEYS)
def test_json_keys(command, inputs, monkeypatch, capsys):
    monkeypatch.chdir(inputs)
    overwrite = "--overwrite" if " -o " in command else ""
    assert set(JSON_KEYS[command].split()) <= keys(printed(capsys, command, overwrite))


def test_json_keys_of_a_discs_titles(tmp_path, capsys):
    (folder := tmp_path / "VIDEO_TS").mkdir()
    (folder / "VTS_01_1.VOB").write_bytes(tools.SAMPLE.read_bytes())
    assert set(TITLE_KEYS.split()) <= keys(printed(capsys, "info", folder)["titles"])


def test_json_keys_of_the_player():
    assert {"frames_shown", "frames_dropped", "fps"} <= set(dataclasses.asdict(Summary()))


def test_methods_and_their_parameters(capsys):
    listed = {m["name"]: {p["name"] for p in m["parameters"]} for m in printed(capsys, "methods")}
    for name, *parameters in (method.split(":") for method in METHODS.split()):
        assert set(parameters) <= listed[name]
