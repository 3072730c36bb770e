"""FFmpeg's stream for any of a source's tracks, whichever file holds it."""

from contextlib import ExitStack

from av.container import InputContainer
from av.stream import Stream

from upscaler.media.read.source import CAPTIONS, Source, Track
from upscaler.media.subtitles.files.external import open_external_file


class TrackStreams:
    """The streams describe tracks and are not for reading. They last as long as the stack."""

    def __init__(self, source: Source, stack: ExitStack) -> None:
        self._source, self._stack = source, stack
        self._containers: dict[int, InputContainer] = {}

    def of(self, track: Track) -> Stream | None:
        """The captions have none."""
        if track.index == CAPTIONS:
            return None
        if file := self._source.external_files.get(track.index):
            return self._stack.enter_context(open_external_file(file)).streams[file.stream]
        home, index = self._source.home_of(track)
        if id(home) not in self._containers:
            self._containers[id(home)] = self._stack.enter_context(home.location.open())
        return self._containers[id(home)].streams[index]
