"""Whole pictures from classified frames."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache

import av

from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields.classify import ClassifiedFrame
from upscaler.media.fields.overlays import mend
from upscaler.media.fields.states import AA, BB, CD, DD, FieldState
from upscaler.picture.time import NTSC_FRAME

MAX_REPEATED_DURATION = 2 * NTSC_FRAME


def _shape(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name


def _weave(second: av.VideoFrame, first: av.VideoFrame, top_first: bool) -> av.VideoFrame:
    """One frame's second field with the next frame's first."""
    woven = av.VideoFrame(*_shape(second))
    pixels.tag(woven, pixels.colour_of(second))
    top, bottom = (first, second) if top_first else (second, first)
    for plane, even, odd in zip(*map(pixels.planes_of, (woven, top, bottom)), strict=True):
        plane[0::2], plane[1::2] = even[0::2], odd[1::2]
    return woven


class Deinterlacer:
    """FFmpeg's bwdif. It restarts whenever it is not given the frame after its last."""

    def __init__(self) -> None:
        self._graph: av.filter.Graph | None = None
        self._fed: tuple[av.VideoFrame, bool] | None = None
        self._count = 0

    def __call__(
        self, before: av.VideoFrame, frame: av.VideoFrame, after: av.VideoFrame, top_first: bool
    ) -> list[av.VideoFrame]:
        """A picture for each field of `frame`, in the order they were shot."""
        if self._fed != (frame, top_first) or before is frame:
            self._graph = graph = av.filter.Graph()
            width, height, name = _shape(frame)
            graph.link_nodes(
                graph.add_buffer(width=width, height=height, format=name, time_base=Fraction(1)),
                graph.add(
                    "bwdif", mode="send_field", parity="tff" if top_first else "bff", deint="all"
                ),
                graph.add("buffersink"),
            ).configure()
            self._feed(before)
            self._feed(frame)
        self._fed = after, top_first
        pictures = self._feed(after)
        for picture in pictures:
            pixels.tag(picture, pixels.colour_of(frame))
        return pictures

    def _feed(self, frame: av.VideoFrame) -> list[av.VideoFrame]:
        assert self._graph
        frame.pts, self._count = self._count, self._count + 1
        self._graph.vpush(frame)
        pictures = []
        with suppress(av.BlockingIOError):
            while True:
                pictures.append(self._graph.vpull())
        return pictures


def _even_offset(state: FieldState, duration: int) -> int:
    """Return the delay that spreads a repeating cadence's pictures evenly over its period."""
    pictures = state.period - 1
    duration = min(duration, MAX_REPEATED_DURATION)
    if state.repeats_a_frame:
        # The cadence expected a repeat here. A frame that is kept must follow the last picture.
        return duration * 9 // 10
    # With an even period, some cycles would fall just between the slots of a constant rate.
    nudge = duration // (4 * pictures) if state.period % 2 == 0 else 0
    return duration * state.phase // pictures + nudge


class FrameRebuilder:
    """Weaves, deinterlaces or drops each frame as its state says, and times the pictures."""

    def __init__(self) -> None:
        self._deinterlace = Deinterlacer()
        self._before: ClassifiedFrame | None = None
        self._current: ClassifiedFrame | None = None
        self._made: DecodedFrame | None = None

    def push(self, after: ClassifiedFrame | None) -> Iterator[DecodedFrame]:
        before, current = self._before, self._current
        self._before, self._current = current, after
        pictures = self._pictures(before, current, after) if current else ()
        if current and current.state.repeats_a_frame and current.is_repeat and self._made:
            pictures = ()
            self._made.duration = current.decoded.time + current.decoded.duration - self._made.time
        for index, (frame, offset) in enumerate(pictures):
            assert current
            picture = current.decoded.showing(frame, offset)
            if current.state.scan == "interlaced":
                picture.field = index if current.state.top_first else 1 - index
            if self._made and picture.time > self._made.time:
                self._made.duration = picture.time - self._made.time
                yield self._made
            self._made = picture
        if after is None and self._made:
            yield self._made
            self._made = None

    def _pictures(
        self,
        before: ClassifiedFrame | None,
        current: ClassifiedFrame,
        after: ClassifiedFrame | None,
    ) -> Iterator[tuple[av.VideoFrame, int]]:
        """Each picture that begins in this frame, and how long after the frame's time it is due."""
        frame, state = current.decoded.frame, current.state
        if state.scan == "repeating":
            yield frame, _even_offset(state, current.decoded.duration)
            return
        quarter = min(current.decoded.duration, 2 * NTSC_FRAME) // 4
        # After three fields, a picture that lasts two is due half a field earlier.
        early = current.pulled_down and current.decoded.duration < NTSC_FRAME * 5 // 4
        whole_offset = -quarter if early else 0
        if state.scan == "progressive" and not current.overlaid:
            yield frame, whole_offset
            return
        before, after = (
            n if n and _shape(n.decoded.frame) == _shape(frame) else None for n in (before, after)
        )
        continues = before is not None and before.state.following == state and not current.after_cut
        goes_on = after is not None and state.following == after.state and not after.after_cut

        @cache
        def fields() -> list[av.VideoFrame]:
            last, following = (n.decoded.frame if n else frame for n in (before, after))
            return self._deinterlace(last, frame, following, state.top_first)

        def whole(picture: av.VideoFrame, field: int = 0) -> av.VideoFrame:
            """`field` is one of this frame's that the picture holds."""
            if not current.overlaid:
                return picture
            mended, layout = fields()[field], pixels.layout_of(picture.format.name)
            mended.make_writable()
            mend(
                pixels.planes_of(picture),
                pixels.planes_of(mended),
                layout.subsampling,
                layout.peak / 255,
            )
            return mended

        if state.scan == "interlaced":
            yield from zip(fields(), (0, 2 * quarter), strict=True)
        elif state.scan == "progressive":
            yield whole(frame), whole_offset
        elif not state.is_mixed:
            # In quarters of a frame, from its time to that of the film's picture.
            offsets = {AA: 0, BB: 1, CD: -2, DD: -1} if continues else {AA: 0, BB: 1, CD: 0, DD: 0}
            yield whole(frame), quarter * offsets[state.phase]
        else:
            # A field whose partner was cut away is still a picture of the film.
            alone = [] if continues and goes_on else fields()
            if not continues:
                yield alone[0], 0
            if not goes_on:
                yield alone[1], 2 * quarter
            elif after and state.phase != CD and not state.advanced:
                yield whole(_weave(frame, after.decoded.frame, state.top_first), 1), 2 * quarter
