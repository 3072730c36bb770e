"""What a model takes and gives, found by trying it on small pictures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.methods.onnx.layout import MAX_FRAMES, TensorLayout, layouts_for
from upscaler.methods.onnx.runtime import Session, library, trial_session
from upscaler.methods.user_file import UserFile
from upscaler.picture.arithmetic import align_up, ceil_div

MAX_MEGABYTES, MAX_FACTOR = 2048, 16
# Among them is a multiple of every number up to 10, and of 12, 16, 24, 32, 48, 64 and 128.
TRIAL_SIDES = 64, 48, 96, 128, 80, 112, 144, 256
# Swin transformers that trim their border take a side of 64, and then of every 48 more.
_WINDOW_STEPS = 12, 24, 48
_SLOPE_TOLERANCE = 0.1
_TRIAL_COLOUR = np.array([0.7, 0.5, 0.3], np.float32)


@dataclass(frozen=True)
class Sizing:
    """The sides that a model takes, and what it makes of them."""

    factor: int
    trimmed: int
    """Output pixels that it leaves off each edge, having no padding of its own."""
    known_side: int
    multiple: int
    """A free side may differ from the known one by multiples of this."""

    @property
    def margin(self) -> int:
        """Source pixels to add at each edge."""
        return ceil_div(self.trimmed, self.factor)

    def input_side(self, length: int) -> int:
        """Return the least free side that holds so many pixels and their margins."""
        needed = max(length + 2 * self.margin, self.known_side if self.trimmed else 1)
        return self.known_side + align_up(needed - self.known_side, self.multiple)

    def output_side(self, side: int) -> int:
        return self.factor * side - 2 * self.trimmed


@dataclass(frozen=True)
class Model(UserFile):
    """An ONNX model, with the shapes that it takes and gives."""

    layout: TensorLayout
    sizing: Sizing


class _Trial:
    """Runs a model on flat pictures, in one layout."""

    def __init__(self, session: Session, layout: TensorLayout) -> None:
        self._session, self.layout = session, layout
        self._errors: list[UpscalerError] = []
        self._trial_sides = TRIAL_SIDES[:1] if all(layout.fixed) else TRIAL_SIDES
        self._output = cache(self._run)

    def _sides(self, side: int) -> list[int]:
        return [fixed or side for fixed in self.layout.fixed]

    def _run(self, side: int) -> np.ndarray | None:
        layout = self.layout
        frames = np.empty((layout.frames, layout.channels, *self._sides(side)), np.float32)
        frames[:] = _TRIAL_COLOUR[: layout.channels, None, None]
        try:
            return layout.unpack(self._session.run(layout.pack(frames)))
        except UpscalerError as error:
            self._errors.append(error)
            return None

    def _fits(self, sizing: Sizing, side: int) -> bool:
        made = self._output(side)
        expected = tuple(map(sizing.output_side, self._sides(side)))
        return made is not None and made.shape[1:] == expected

    def _steps(self, side: int) -> list[int]:
        return sorted({n for n in range(1, side + 1) if side % n == 0}.union(_WINDOW_STEPS))

    def _guesses(self, side: int, trimming: bool) -> Iterator[Sizing]:
        """Yield the sizings that explain what this side gives."""
        if (made := self._output(side)) is None:
            return
        for factor in range(1, MAX_FACTOR + 1):
            trimmed = (factor * self._sides(side)[0] - made.shape[1]) // 2
            sizing = Sizing(factor, trimmed, side, 1)
            if (trimmed > 0 if trimming else trimmed == 0) and self._fits(sizing, side):
                yield sizing

    def _all_guesses(self) -> Iterator[Sizing]:
        """A model that rounds its size would pass for one that trims, so those come last."""
        for trimming in (False, True):
            for side in self._trial_sides:
                yield from self._guesses(side, trimming)

    def result(self) -> tuple[TensorLayout, Sizing]:
        if not all(self.layout.fixed):
            for guess in self._all_guesses():
                side = guess.known_side
                for step in self._steps(side):
                    if self._fits(guess, side + step) and self._fits(guess, side + 2 * step):
                        return self.layout, replace(guess, multiple=step)
        # It works at one size only, whatever it declares.
        working = [side for side in self._trial_sides if self._output(side) is not None]
        if len(working) == 1 and (only := self._guess_by_magnification(*working)):
            height, width = self._sides(*working)
            return replace(self.layout, fixed=(height, width)), only
        raise self._failure()

    def _guess_by_magnification(self, side: int) -> Sizing | None:
        """One size cannot tell trimming from a smaller factor, but the slope of a ramp can."""
        layout, (height, width) = self.layout, self._sides(side)
        ramp = np.linspace(0.2, 0.8, width, dtype=np.float32)
        frames = np.broadcast_to(ramp, (layout.frames, layout.channels, height, width))
        row = layout.unpack(self._session.run(layout.pack(frames))).mean((0, 1), np.float32)
        inner = row[len(row) // 8 : len(row) - len(row) // 8]
        slope = (inner[-1] - inner[0]) / max(len(inner) - 1, 1) * (width - 1) / 0.6
        trimming = self._guesses(side, trimming=True)
        matching = (g for g in trimming if abs(g.factor * slope - 1) < _SLOPE_TOLERANCE)
        return next(chain(matching, self._guesses(side, trimming=False)), None)

    def _failure(self) -> UpscalerError:
        for side in self._trial_sides:
            if (made := self._output(side)) is not None:
                return UpscalerError(
                    f"it turns rows and columns of {tuple(self._sides(side))} into "
                    f"{made.shape[1:]}; it must enlarge both by one whole factor of at most "
                    f"{MAX_FACTOR}, and trim all edges alike"
                )
        return self._errors[0]

    def colour_error(self, sizing: Sizing) -> float:
        made = self._output(sizing.known_side)
        assert made is not None
        return float(np.abs(made.mean((1, 2), np.float32) - _TRIAL_COLOUR[: len(made)]).max())


def _inspected(file: UserFile) -> Model:
    session = trial_session(file)
    shape = session.input_shape()
    if not (layouts := layouts_for(shape)):
        raise UpscalerError(
            f"its input is {' x '.join(str(length or 'any') for length in shape)}, not a picture "
            f"of 1 or 3 channels, nor an odd number of at most {MAX_FRAMES} such frames"
        )
    working, errors = [], []
    for trial in (_Trial(session, layout) for layout in layouts):
        try:
            layout, sizing = trial.result()
        except UpscalerError as error:
            errors.append(error)
            continue
        working.append(
            (trial.colour_error(sizing), Model(file.name, file.path, file.digest, layout, sizing))
        )
        # Only where frames have an axis can they be mistaken for channels without an error.
        if len(shape) == 4:
            break
    if not working:
        raise errors[0]
    return min(working, key=lambda pair: pair[0])[1]


def load_model(name: str) -> Model:
    file = UserFile.named(name, MAX_MEGABYTES)
    try:
        library()
        return _inspected(file)
    except UpscalerError as error:
        raise error.about(name) from None
