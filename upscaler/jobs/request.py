"""What the user asked of one transcode, checked as far as it can be without the input."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.media.subtitles.code_pages import check_encoding
from upscaler.media.write.containers import container_for
from upscaler.media.write.plan_audio import AudioOptions
from upscaler.media.write.plan_encoding import EncoderOptions
from upscaler.media.write.track_writer import TimeRange
from upscaler.picture.time import FOREVER, parse_time
from upscaler.scaling.options import PictureOptions


@dataclass(frozen=True, kw_only=True)
class Request:
    input: str
    output: str
    picture: PictureOptions
    engine: BackendSpec
    title: int | None
    span: TimeRange
    audio: str
    subtitles: str
    subtitle_files: tuple[str, ...]
    subtitle_encoding: str | None
    burn: str | int | None
    audio_options: AudioOptions
    keep_time: bool
    codec: EncoderOptions
    overwrite: bool
    cluster: str | None

    @classmethod
    def parse(
        cls,
        input: str | os.PathLike[str],
        output: str | os.PathLike[str],
        picture: PictureOptions,
        engine: BackendSpec,
        *,
        title: int | None = None,
        start: str | float | None = None,
        end: str | float | None = None,
        audio: str = "all",
        subtitles: str = "all",
        subtitle_files: Sequence[str | os.PathLike[str]] = (),
        subtitle_encoding: str | None = None,
        burn: str | int | None = None,
        audio_codec: str = "auto",
        audio_bitrate: str | int | None = None,
        stereo: bool = False,
        keep_time: bool = False,
        codec: str | None = None,
        crf: float | None = None,
        preset: str | None = None,
        encoder_options: Mapping[str, str] | None = None,
        overwrite: bool = False,
        cluster: str | None = None,
    ) -> "Request":
        if not isinstance(subtitle_files, list | tuple):
            raise UsageError(f"subtitle_files is a list of file names, not {subtitle_files!r}")
        for name in (input, output, *subtitle_files):
            if (
                not isinstance(name, str | os.PathLike)
                or not os.fspath(name)
                or "\0" in os.fspath(name)
            ):
                raise UsageError(f"{name!r} is not a file name")
        input, output = os.fspath(input), os.fspath(output)
        span = TimeRange(parse_time(start or 0), FOREVER if end is None else parse_time(end))
        if span.end <= span.start:
            raise UsageError("--end must be later than --start")
        codecs = EncoderOptions(codec, crf, preset, dict(encoder_options or {}))
        codecs.settings(codecs.encoder_for(container_for(output)).name)
        return cls(
            input=input,
            output=output,
            picture=picture,
            engine=engine.for_method(picture.method),
            title=title,
            span=span,
            audio=audio,
            subtitles=subtitles,
            subtitle_files=tuple(map(os.fspath, subtitle_files)),
            subtitle_encoding=None
            if subtitle_encoding is None
            else check_encoding(subtitle_encoding),
            burn=burn,
            audio_options=AudioOptions.parse(
                container_for(output), codec=audio_codec, bit_rate=audio_bitrate, stereo=stereo
            ),
            keep_time=keep_time,
            codec=codecs,
            overwrite=overwrite,
            cluster=cluster,
        )
