"""Bad input, and that nothing is lost by it."""

import os
import subprocess
import sys
from contextlib import suppress

import av
import numpy as np
import pytest

from tests import tools
from tests.tools import make, pattern, tone, transcode, upscaler

UPSCALER = [sys.executable, "-m", "upscaler"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    make(folder / "good.mkv", pattern(), tone())
    make(folder / "sound.flac", tone())
    (folder / "empty.vob").touch()
    (folder / "notes.txt").write_text("not a video\n" * 500)
    (folder / "noise.mpg").write_bytes(np.random.default_rng(1).bytes(50_000))
    (folder / "noise.iso").write_bytes(bytes(100_000))
    (folder / "huge.y4m").write_bytes(b"YUV4MPEG2 W16000 H16000 F25:1 C420\nFRAME\n" + bytes(100))
    return folder


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("missing.vob -o out.mkv", 1, "missing.vob: No such file"),
        ("empty.vob -o out.mkv", 1, "empty.vob: the file is empty"),
        ("notes.txt -o out.mkv", 1, "notes.txt: it holds no video"),
        ("noise.mpg -o out.mkv", 1, "noise.mpg: "),
        ("noise.iso -o out.mkv", 1, "noise.iso: not a readable disc image"),
        ("sound.flac -o out.mkv", 1, "sound but no video"),
        ("huge.y4m -o out.mkv", 1, "past the limit for video"),
        ("good.mkv -o nowhere/out.mkv", 1, "there is no folder"),
        ("good.mkv -o out.doc", 2, "unknown output format"),
        ("good.mkv -o out.mkv -s big", 2, "is not a size"),
        ("good.mkv -o out.mkv -s 90000x90000", 2, "past the limit for video"),
        ("good.mkv -o out.mkv -s 853x480 --fit pad", 2, "needs an even width and height"),
        ("good.mkv -o out.mkv --scale 0", 2, "above zero"),
        ("good.mkv -o out.mkv --scale 2 -s 720p", 2, "not both"),
        ("good.mkv -o out.mkv -m lanczoz", 2, "did you mean lanczos"),
        ("good.mkv -o out.mkv -m vp:theta=best", 2, "only `upscaler compare`"),
        ("good.mkv -o out.mkv --codec h256", 2, "unknown codec"),
        ("good.mkv -o out.mkv --codec aac", 2, "not a video codec"),
        ("good.mkv -o out.webm --codec h264", 2, "WebM cannot hold h264; write an .mkv"),
        ("good.mkv -o out.mkv --codec utvideo", 2, "cannot hold utvideo; write an .avi"),
        ("good.mkv -o out.mkv --crf 99", 2, "from 0 to 51"),
        ("good.mkv -o out.mkv --preset quick", 2, "unknown preset"),
        ("good.mkv -o out.mkv -e wrong=1", 2, "no setting called wrong"),
        ("good.mkv -o out.mkv -e tune=wrong", 1, "would not start"),
        ("good.mkv -o out.mkv --start 5", 2, "past its end"),
        ("good.mkv -o out.mkv --start 0.5 --end 0.2", 2, "later than --start"),
        ("good.mkv -o out.mkv --crop 40:40:0:0", 2, "leaves nothing"),
        ("good.mkv -o out.mkv --title 2", 2, "needs a disc"),
        ("good.mkv -o out.mkv --threads 0", 2, "threads must be"),
    ],
)
def test_one_clear_message_and_no_file(
    tmp_path, inputs, monkeypatch, capsys, line, status, message
):
    monkeypatch.chdir(tmp_path)
    name, *rest = line.split()
    assert upscaler("transcode", inputs / name, rest) == status
    (error,) = (text for text in capsys.readouterr().err.splitlines() if text.startswith("error: "))
    assert message in error
    assert not list(tmp_path.iterdir())


def test_an_output_is_replaced_only_when_asked_and_an_input_never(tmp_path):
    source = make(tmp_path / "in.mkv", pattern())
    before = source.read_bytes()
    (output := tmp_path / "out.mkv").write_bytes(b"precious")
    assert upscaler("transcode", source, "-o", output) == 1
    assert upscaler("transcode", source, "-o", output, "--overwrite -e wrong=1") == 2
    assert output.read_bytes() == b"precious"
    os.link(source, tmp_path / "linked.mkv")
    for name in ("in.mkv", "linked.mkv"):
        assert upscaler("transcode", source, "-o", tmp_path / name, "--overwrite") == 1
    assert source.read_bytes() == before
    assert len(tools.luma(transcode(source, output, "--overwrite"))) == 25


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
@pytest.mark.parametrize(
    "name",
    [
        "Alien: Cut",
        "shot %d %03d",
        'it\'s "so" [1];a=b',
        "фильм 映画",
        "-dash",
        "[red]\x1b[2J",
        "caf\udce9",
    ],
)
def test_any_name_works_and_stays_text(tmp_path, inputs, monkeypatch, name):
    if sys.platform == "darwin" and not name.isprintable():
        pytest.skip("macOS forbids this name")
    monkeypatch.chdir(tmp_path)
    (tmp_path / f"{name}.MKV").write_bytes((inputs / "good.mkv").read_bytes())
    command = [*UPSCALER, "transcode", f"--output={name}.MP4", "--scale", "1", "--", f"{name}.MKV"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.returncode == 0, done.stderr
    assert b"\x1b" not in done.stdout + done.stderr
    assert len(tools.luma((tmp_path / f"{name}.MP4").rename(tmp_path / "out.mp4"))) == 25


@pytest.mark.parametrize("name", ["in.vob", "in.mkv", "in.mp4"])
def test_a_truncated_file_gives_what_it_has(tmp_path, name, capsys):
    source = make(
        tmp_path / name, pattern(6), tone(6), "-c:v mpeg2video -q:v 1 -g 1 -movflags faststart"
    )
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2 + 999])
    frames = len(tools.luma(transcode(source, tmp_path / "out.mkv")))
    assert frames == decodable_frames(source) > 60
    warning = capsys.readouterr().err
    assert "1 damaged video frame" in warning or "frames are missing" in warning


def decodable_frames(path):
    count = 0
    with av.open(path) as container:
        for packet in container.demux(video=0):
            with suppress(av.FFmpegError):
                count += len(packet.decode())
    return count


@pytest.mark.parametrize(
    ("name", "codec"), [("in.ts", "mpeg2video"), ("in.vob", "mpeg2video"), ("in.mkv", "libx264")]
)
@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_corruption_is_passed_over_and_counted(tmp_path, rng, name, codec, extension, capsys):
    source = make(
        tmp_path / name, pattern(6, "160x120"), tone(6), f"-c:v {codec} -g 12 -b:v 900k -c:a ac3"
    )
    data = bytearray(source.read_bytes())
    for at in rng.integers(len(data) // 4, len(data) * 3 // 4, 12):
        data[at : at + 150] = rng.bytes(150)
    source.write_bytes(data)
    output = transcode(source, tmp_path / f"out.{extension}")
    assert len(tools.luma(output)) == decodable_frames(source) > 100
    assert abs(tools.duration(output) - 6) < 0.2
    assert "damaged video frames" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["out.mkv", "out.mp4", "out.y4m"])
def test_a_full_disk_is_a_clear_failure(tmp_path, inputs, name):
    resource = pytest.importorskip("resource")
    transcode(inputs / "good.mkv", tmp_path / "warm.mkv", "--scale 4").unlink()
    done = subprocess.run(
        [*UPSCALER, "transcode", inputs / "good.mkv", "-o", tmp_path / name, "--scale", "4"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1] == f"error: {tmp_path / name}: File too large"
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_is_a_clear_failure(inputs):
    command = [*UPSCALER, "transcode", inputs / "good.mkv", "-o", "-"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=False
    ) as process:
        process.stdout.read(100)
        process.stdout.close()
        lines = process.stderr.read().decode().splitlines()
    assert process.returncode == 1
    assert lines[-1].startswith("error: standard output: ")


@pytest.mark.skipif(sys.platform != "linux", reason="hides Linux's GL libraries")
def test_without_opengl_the_processor_does_the_work(tmp_path, inputs):
    hidden = os.environ | {
        "GLCONTEXT_LINUX_LIBEGL": "absent.so",
        "GLCONTEXT_LINUX_LIBGL": "absent.so",
    }
    command = [
        *UPSCALER,
        "transcode",
        inputs / "good.mkv",
        "--scale",
        "2",
        "-o",
        tmp_path / "out.mkv",
    ]
    refused = subprocess.run(
        [*command, "--backend", "gpu"], capture_output=True, text=True, env=hidden
    )
    assert refused.returncode == 1
    assert "use --backend cpu" in refused.stderr
    subprocess.run(command, check=True, env=hidden)
    assert tools.size_of(tmp_path / "out.mkv") == (192, 128)
