"""All the options of a transcode."""

from dataclasses import dataclass

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.option_group import OptionGroup, option, subgroup, switch, text
from upscaler.options.audio import AudioOptions
from upscaler.options.encoder import EncoderOptions
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions
from upscaler.picture.time import FOREVER, TimeRange, parse_time


def parse_start(given: str | float) -> int:
    return parse_time(given or 0)


@dataclass(frozen=True, kw_only=True)
class TrimOptions(OptionGroup):
    """Which part of the timeline is converted."""

    start: int | None = option(
        None,
        parse_start,
        metavar="TIME",
        help="Where to start: seconds or HH:MM:SS.",
        python_type=str | float,
    )
    end: int | None = option(
        None, parse_time, metavar="TIME", help="Where to stop.", python_type=str | float
    )

    def __post_init__(self) -> None:
        if self.span.end <= self.span.start:
            raise UsageError("--end must be later than --start")

    @property
    def span(self) -> TimeRange:
        return TimeRange(self.start or 0, FOREVER if self.end is None else self.end)


@dataclass(frozen=True, kw_only=True)
class TrackOptions(OptionGroup):
    """Which tracks are kept."""

    audio: str = option(
        "all",
        str,
        metavar="TRACKS",
        help="all, none, or numbers and languages, as in 1,fre.",
        affects_video=False,
    )
    subtitles: str = option("all", str, metavar="TRACKS", help="As --audio.", affects_video=False)
    burn: str | None = option(
        None,
        str,
        metavar="TRACK",
        help="Draw these subtitles into the picture.",
        python_type=str | int,
    )


@dataclass(frozen=True, kw_only=True)
class TranscodeOptions(OptionGroup):
    """The flags of `transcode`, and the keywords of `upscaler.transcode`."""

    picture: PictureOptions = subgroup(PictureOptions)
    source: SourceOptions = subgroup(SourceOptions)
    trim: TrimOptions = subgroup(TrimOptions)
    tracks: TrackOptions = subgroup(TrackOptions)
    audio_options: AudioOptions = subgroup(AudioOptions)
    encoder: EncoderOptions = subgroup(EncoderOptions)
    engine: BackendSpec = subgroup(BackendSpec)
    cluster: str | None = option(
        None,
        text("a cluster"),
        metavar="ADDRESS|local",
        help="Run on a Dask cluster.",
        affects_video=False,
    )
    keep_time: bool = switch(help="Give the output its source's file time.", affects_video=False)
    overwrite: bool = switch(help="Replace an existing output.", affects_video=False)
    preferences: frozenset[str] = frozenset()
    """The options of tracks whose languages a source need not have."""
