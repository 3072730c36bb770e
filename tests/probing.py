"""ffprobe's answers from FFmpeg's libraries, for machines that lack the program."""

import re
import subprocess

import av
from av.stream import Disposition

_COLOUR_NAMES = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 16: "smpte2084", 18: "arib-std-b67"}


def _picture(stream, banner):
    context = stream.codec_context
    siting = re.search(r"\(.*\b(left|center|topleft|top)\b", banner.partition("\n")[0])
    facts = {
        "width": context.width,
        "height": context.height,
        "pix_fmt": context.pix_fmt,
        "has_b_frames": int(context.has_b_frames),
        "r_frame_rate": "{}/{}".format(*stream.base_rate.as_integer_ratio()),
        "color_range": {1: "tv", 2: "pc"}.get(context.color_range),
        "color_space": (_COLOUR_NAMES | {9: "bt2020nc"}).get(context.colorspace),
        "color_primaries": (_COLOUR_NAMES | {9: "bt2020"}).get(context.color_primaries),
        "color_transfer": _COLOUR_NAMES.get(context.color_trc),
        "chroma_location": siting and siting[1],
    }
    if aspect := stream.sample_aspect_ratio:
        facts["sample_aspect_ratio"] = f"{aspect.numerator}:{aspect.denominator}"
    if re.search("display ?matrix", banner, re.IGNORECASE):
        facts["side_data_list"] = [{"side_data_type": "Display Matrix"}]
    return facts


def _stream(stream, banner):
    context = stream.codec_context
    facts = {
        "codec_type": stream.type,
        "tags": dict(stream.metadata),
        "disposition": {flag.name: int(bool(stream.disposition & flag)) for flag in Disposition},
    }
    if context or stream.type == "attachment":
        facts["codec_name"] = context.codec.canonical_name if context else "ttf"
    if stream.duration:
        facts["duration"] = float(stream.duration * stream.time_base)
    if stream.type == "audio":
        facts |= {"channels": context.channels, "sample_rate": str(context.sample_rate)}
    return facts | (_picture(stream, banner) if stream.type == "video" else {})


def described(path, ffmpeg):
    """What PyAV does not tell is taken from the ffmpeg program's description."""
    done = subprocess.run([ffmpeg, "-v", "verbose", "-i", f"file:{path}"], capture_output=True)
    banners = re.split(r"\n *Stream #0:", done.stderr.decode(errors="replace"))[1:]
    with av.open(f"file:{path}") as container:
        return {
            "streams": [_stream(*pair) for pair in zip(container.streams, banners, strict=True)],
            "format": {
                "duration": (container.duration or 0) / av.time_base,
                "tags": dict(container.metadata),
            },
            "chapters": [
                {
                    "start_time": float(chapter["start"] * chapter["time_base"]),
                    "end_time": float(chapter["end"] * chapter["time_base"]),
                    "tags": chapter["metadata"],
                }
                for chapter in container.chapters()
            ],
        }


def packets(path):
    with av.open(f"file:{path}") as container:
        return {
            "streams": [{"index": s.index, "codec_type": s.type} for s in container.streams],
            "packets": [
                {"stream_index": p.stream_index, "pts_time": p.pts and p.pts * p.time_base}
                for p in container.demux()
                if p.size
            ],
        }
