"""Which titles `--title` asks for."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError, UsageError, about_option
from upscaler.media.disc import main_feature
from upscaler.media.disc.disc import Disc
from upscaler.media.disc.video_ts import is_disc
from upscaler.media.read.probe.recognise import channel_count

_RANGE = re.compile(r"(\d{1,5})(?:-(\d{1,5}))?", re.ASCII)
MAX_IN_A_RANGE = 99

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class TitleSelector:
    """A word, or else ranges of numbers, or else nothing for the default."""

    word: str = ""
    ranges: tuple[range, ...] = ()

    @classmethod
    @about_option("title")
    def parse(cls, text: str | None) -> "TitleSelector":
        if text is None or text in ("all", "episodes"):
            return cls(text or "")
        ranges = []
        for part in text.split(","):
            match = _RANGE.fullmatch(part.strip())
            ranges.append(
                range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
            )
            if not 1 <= len(ranges[-1]) <= MAX_IN_A_RANGE:
                raise UsageError(
                    f"--title takes numbers as in 1,3-5, all or episodes, not {text!r}"
                )
        return cls(ranges=tuple(ranges))

    @property
    def is_several(self) -> bool:
        return bool(self.word) or sum(map(len, self.ranges)) > 1

    @property
    def only(self) -> int | None:
        return None if self.is_several or not self.ranges else self.ranges[0][0]

    def of(self, path: Path) -> list[int | None]:
        """None stands for the default, and for a file that has no titles."""
        if not (self.word or self.ranges):
            return [None]
        numbers: list[int | None] = list(dict.fromkeys(n for each in self.ranges for n in each))
        try:
            if not is_disc(path):
                count = channel_count(path)
                return (numbers or list(range(1, count + 1))) if count else [None]
            disc = Disc(path)
        except (UpscalerError, OSError):
            # It fails again in its turn, where the failure is reported and the rest carry on.
            return [None]
        return numbers or list(self._by_word(path, disc))

    def _by_word(self, path: Path, disc: Disc) -> list[int]:
        if self.word == "episodes":
            if found := main_feature.episodes(disc.titles):
                log.info("%s: the episodes are titles %s", path, ", ".join(map(str, found)))
                return found
            raise UpscalerError(
                f"{path}: no titles look like episodes; `upscaler info` lists the titles, "
                "and --title 2-5 chooses some"
            )
        kinds = main_feature.kinds(disc.titles)
        spare = disc.unusable | {n: f"it is {kind}" for n, kind in kinds.items() if kind.is_spare}
        for number, why in sorted(spare.items()):
            log.warning("%s: title %d is left out, since %s", path, number, why)
        return [number for number in disc.titles if number not in spare]
