"""Opening another file or title while the current one plays on, in case that fails."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from upscaler.errors import UpscalerError
from upscaler.player.playback.item import PlaylistItem
from upscaler.player.playback.playlist import Playlist, inputs_among
from upscaler.system.thread_pool import in_background

Opener = Callable[[Playlist], PlaylistItem]
"""Opens a playlist's current file."""
_Opened = tuple[Callable[[], None], PlaylistItem]
"""What to do to the playlist, and the item that is then its current one."""

log = logging.getLogger("upscaler")


class BackgroundSwitch:
    """The playlist changes only once the new file has opened."""

    def __init__(self, playlist: Playlist, open_current: Opener, wake: Callable[[], None]) -> None:
        self._playlist, self._open_current, self._wake = playlist, open_current, wake
        self._work: Future[_Opened] | None = None
        self.opened: PlaylistItem | None = None
        """The playlist's new current file."""

    @property
    def is_opening(self) -> bool:
        return self._work is not None

    def to_dropped(self, paths: list[Path]) -> None:
        self._begin(self._open_dropped, paths)

    def to_title(self, number: int) -> None:
        self._begin(self._open_title, number)

    def finish_if_done(self) -> str:
        """Make the switch, or return why it failed."""
        if not (self._work and self._work.done()):
            return ""
        work, self._work = self._work, None
        try:
            change_playlist, self.opened = work.result()
        except UpscalerError as error:
            return str(error)
        change_playlist()
        return ""

    def _begin(self, function: Callable[..., _Opened], argument: object) -> None:
        self._work = in_background(function, argument)
        self._work.add_done_callback(lambda _: self._wake())

    def _open_dropped(self, paths: list[Path]) -> _Opened:
        names, failure = inputs_among(paths), UpscalerError("there is nothing to play in it")
        for index in range(len(names)):
            try:
                item = self._open_current(Playlist(names, index, dropped=True))
                return partial(self._playlist.replace, names, index), item
            except UpscalerError as error:
                log.warning("%s", failure := error)
        raise failure

    def _open_title(self, number: int) -> _Opened:
        playlist = self._playlist
        item = self._open_current(
            Playlist(playlist.names, playlist.index, playlist.dropped, title=number)
        )

        def change_title() -> None:
            playlist.title, playlist.moved = number, True

        return change_title, item
