"""The evidence that a whole frame repeats the one before, as a change of frame rate leaves it."""

from collections import deque

import numpy as np

from upscaler.media.fields.costs import Ramp
from upscaler.media.fields.metrics import FieldMetrics
from upscaler.media.fields.states import STATES

# Only a pause after so many moving frames counts. Animation on twos and slide shows have none.
MOVING_FRAMES = 3
# Of a frame's change, as a share of that of the frames before it.
PAUSES = Ramp(0.35, 0.12)
# Mean squared changes, in 8-bit levels: one that counts half, and one that cannot be seen.
SLIGHT_CHANGE, UNSEEN_CHANGE = 0.5, 0.6
GAIN_OF_A_REPEAT, COST_OF_NO_REPEAT = 1.5, 2.0

_REPEATS = np.array([state.repeats_a_frame for state in STATES], float)


class RepeatEvidence:
    """Compares each frame's change with those of the last few."""

    def __init__(self) -> None:
        self._changes: deque[float] = deque([0.0] * MOVING_FRAMES, MOVING_FRAMES)

    def push(self, metrics: FieldMetrics | None) -> tuple[np.ndarray, bool]:
        """Return the frame's cost in each state, and whether dropping it would lose no picture."""
        if metrics is None:
            self._changes.append(0.0)
            return np.zeros(len(STATES)), False
        least, usual, most = sorted(self._changes)
        self._changes.append(change := metrics.change)
        gain = PAUSES(change / (least + 1e-9)) * least / (least + SLIGHT_CHANGE)
        # Any frame that moves tells against the cadence, however still those before it were.
        loss = (1 - PAUSES(change / (most + 1e-9))) * change / (change + SLIGHT_CHANGE)
        is_repeat = change < max(PAUSES.absent * usual, UNSEEN_CHANGE)
        return _REPEATS * (COST_OF_NO_REPEAT * loss - GAIN_OF_A_REPEAT * gain), is_repeat
