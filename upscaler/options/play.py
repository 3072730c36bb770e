"""All the options of the player."""

from dataclasses import dataclass

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import parse_method
from upscaler.option_group import OptionGroup, option, subgroup, switch
from upscaler.options.audio import AudioCorrection
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions
from upscaler.options.transcode import parse_start

MAX_VOLUME = 130


def _parse_volume(given: int) -> int:
    if not 0 <= given <= MAX_VOLUME:
        raise UsageError(f"--volume takes 0 to {MAX_VOLUME}, not {given}")
    return given


@dataclass(frozen=True, kw_only=True)
class PlayOptions(OptionGroup):
    """The flags of `play`."""

    picture: PictureOptions = subgroup(PictureOptions)
    source: SourceOptions = subgroup(SourceOptions)
    start: int | None = option(
        None, parse_start, metavar="TIME", help="Where to start: seconds or HH:MM:SS."
    )
    audio: str | None = option(None, str, metavar="TRACK", help="A number, a language or none.")
    subtitles: str | None = option(None, str, metavar="TRACK", help="As --audio.")
    correction: AudioCorrection = subgroup(AudioCorrection)
    volume: int | None = option(
        None, _parse_volume, metavar="PERCENT", help="From 0 to 130; 100 by default.", flag_type=int
    )
    compare: MethodSpec | None = option(
        None, parse_method, metavar="METHOD", help="Start split, with this method on the left."
    )
    fullscreen: bool = switch(help="Start in full screen.")
    untimed: bool = switch(help="Show every frame, silently, as fast as possible.")
    engine: BackendSpec = subgroup(BackendSpec)
    preferences: frozenset[str] = frozenset()
    """The options of tracks whose languages a source need not have."""

    @property
    def methods(self) -> list[MethodSpec]:
        """Those that the user named."""
        return [self.picture.method, self.compare] if self.compare else [self.picture.method]
