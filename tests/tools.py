"""Making inputs and reading outputs with programs that we did not write."""

import json
import re
import shutil
import subprocess
from functools import cache, lru_cache
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from tests import probing
from tests.conftest import require
from upscaler.cli.main import run

SAMPLE = Path(__file__).parents[1] / "samples" / "bunny.vob"
NTSC = "30000/1001"
# The copy in a Python package is only for a machine that has none of its own.
FFMPEG = shutil.which("ffmpeg") or imageio_ffmpeg.get_ffmpeg_exe()
FFPROBE = shutil.which("ffprobe")


def words(arguments):
    """Strings are split at spaces; paths and lists stay whole."""
    result = []
    for argument in arguments:
        parts = argument.split() if isinstance(argument, str) else argument
        result += map(str, parts if isinstance(parts, list) else [parts])
    return result


def program(name, *arguments, stdin=None, **options):
    if name not in (FFMPEG, FFPROBE):
        require(name)
    done = subprocess.run(
        [name, *words(arguments)], input=stdin or b"", capture_output=True, **options
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]
    return done.stdout


def ffmpeg(*arguments, stdin=None):
    return program(FFMPEG, "-v error -y", *arguments, stdin=stdin)


def make(path, *arguments, stdin=None):
    ffmpeg(*arguments, [f"file:{path}"], stdin=stdin)
    return path


def pattern(seconds=1, size="96x64", rate=25):
    return f"-f lavfi -i testsrc2=s={size}:r={rate}:d={seconds}"


def tone(seconds=1, rate=48000):
    return f"-f lavfi -i sine=r={rate}:d={seconds}"


def from_luma(path, planes, rate, *arguments):
    height, width = planes[0].shape
    data = b"".join(
        plane.astype(np.uint8).tobytes() + b"\x80" * (plane.size // 2) for plane in planes
    )
    return make(path, f"-f rawvideo -s {width}x{height} -r {rate} -i -", *arguments, stdin=data)


def probe(path):
    return _probed(path, path.stat().st_mtime_ns)


@cache
def _probed(path, _modified):
    if not FFPROBE:
        return probing.described(path, FFMPEG)
    return _ffprobe(path, "-show_streams -show_format -show_chapters")


def _ffprobe(path, *arguments):
    return json.loads(program(FFPROBE, "-v error -of json", *arguments, [f"file:{path}"]))


def streams(path, kind):
    return [stream for stream in probe(path)["streams"] if stream["codec_type"] == kind]


def video(path):
    return streams(path, "video")[0]


def size_of(path):
    stream = video(path)
    return stream["width"], stream["height"]


def duration(path):
    return float(probe(path)["format"]["duration"])


@lru_cache(4)
def _packets(path, _modified):
    if not FFPROBE:
        return probing.packets(path)
    return _ffprobe(path, "-show_entries packet=stream_index,pts_time:stream=index,codec_type")


def packet_times(path, stream=None):
    """In the order of the file. A stream is named like "a:0"."""
    found = _packets(path, path.stat().st_mtime_ns)
    packets = found["packets"]
    if stream:
        kind = {"v": "video", "a": "audio", "s": "subtitle"}[stream[0]]
        own = [each for each in found["streams"] if each["codec_type"] == kind][int(stream[2:])]
        packets = [packet for packet in packets if packet["stream_index"] == own["index"]]
    return [float(packet["pts_time"]) for packet in packets]


def times(path, stream="v:0"):
    return np.sort(packet_times(path, stream))


def _decode(path, filters, pixel_format, container):
    picture = f"-map 0:v:0 -fps_mode passthrough -vf {filters} -pix_fmt {pixel_format}"
    one_thread = "-threads 1 -filter_threads 1"
    return ffmpeg(one_thread, "-i", [f"file:{path}"], picture, f"-f {container} -")


def decoded(path, filters, pixel_format, channels, dtype=np.uint8):
    width, height = size_of(path)
    data = _decode(path, filters, pixel_format, "rawvideo")
    return np.frombuffer(data, dtype).reshape(-1, height, width, *channels).astype(int)


def luma(path):
    """Through Y4M, whose header spares a call of ffprobe."""
    header, _, data = _decode(path, "extractplanes=y", "gray", "yuv4mpegpipe").partition(b"\n")
    width, height = map(int, re.search(rb" W(\d+) H(\d+)", header).groups())
    frames = np.frombuffer(data, np.uint8).reshape(-1, len(b"FRAME\n") + width * height)
    return frames[:, len(b"FRAME\n") :].reshape(-1, height, width).astype(int)


def rgb(path):
    """By the file's own tags."""
    return decoded(path, "scale=flags=accurate_rnd+full_chroma_int", "rgb24", (3,))


def sound(path, *arguments, rate=8000):
    """Sample by sample, as a player that ignores timestamps would hear it."""
    return np.frombuffer(
        ffmpeg(*arguments, "-i", path, f"-map 0:a:0 -ac 1 -ar {rate} -f f32le -"), np.float32
    )


def upscaler(*arguments):
    return run(words(arguments))


def transcode(source, output, *arguments):
    """Quickly, and at the source's size unless told otherwise."""
    given = words(arguments)
    size = [] if {"-s", "--scale"} & set(given) else ["--scale", "1"]
    speed = (
        []
        if "--codec" in given or output.suffix in (".webm", ".y4m")
        else ["--preset", "ultrafast"]
    )
    assert upscaler("transcode --debug", source, "-o", output, given, size, speed) == 0
    return output


def lossless(source, output, *arguments):
    return transcode(source, output, "--codec ffv1", *arguments)


def info(capsys, source, *arguments):
    capsys.readouterr()
    assert upscaler("info --debug", [source], *arguments, "--json") == 0
    return json.loads(capsys.readouterr().out)


def cues(path, number=0):
    """Each as its start, its end and its text."""
    text = ffmpeg("-i", path, f"-map 0:s:{number} -f srt -").decode().replace("\r", "")
    found = re.findall(r"(\d+):(\d+),(\d+) --> \d+:(\d+):(\d+),(\d+)\n(.*?)\n\n", text, re.DOTALL)
    return [
        (
            60 * int(a) + float(f"{b}.{c}"),
            60 * int(d) + float(f"{e}.{f}"),
            re.sub("</?font.*?>", "", words),
        )
        for a, b, c, d, e, f, words in found
    ]
