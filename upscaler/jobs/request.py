"""What the user asked of one transcode, checked as far as it can be without the input."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from upscaler.engines.choice import EngineChoice
from upscaler.errors import UsageError
from upscaler.media.write.carry import Span
from upscaler.media.write.containers import container_for
from upscaler.media.write.plan_encoding import CodecRequest
from upscaler.picture.time import FOREVER, parse_time
from upscaler.scaling.options import PictureOptions


@dataclass(frozen=True, kw_only=True)
class Request:
    input: str
    output: str
    picture: PictureOptions
    engine: EngineChoice
    title: int | None
    span: Span
    audio: str
    subtitles: str
    codec: CodecRequest
    overwrite: bool
    cluster: str | None

    @classmethod
    def parse(
        cls,
        input: str | os.PathLike[str],
        output: str | os.PathLike[str],
        picture: PictureOptions,
        engine: EngineChoice,
        *,
        title: int | None = None,
        start: str | float | None = None,
        end: str | float | None = None,
        audio: str = "all",
        subtitles: str = "all",
        codec: str | None = None,
        crf: float | None = None,
        preset: str | None = None,
        encoder_options: Mapping[str, str] | None = None,
        overwrite: bool = False,
        cluster: str | None = None,
    ) -> "Request":
        for name in (input, output):
            if (
                not isinstance(name, str | os.PathLike)
                or not os.fspath(name)
                or "\0" in os.fspath(name)
            ):
                raise UsageError(f"{name!r} is not a file name")
        input, output = os.fspath(input), os.fspath(output)
        span = Span(parse_time(start or 0), FOREVER if end is None else parse_time(end))
        if span.end <= span.start:
            raise UsageError("--end must be later than --start")
        codecs = CodecRequest(codec, crf, preset, dict(encoder_options or {}))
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
            codec=codecs,
            overwrite=overwrite,
            cluster=cluster,
        )
