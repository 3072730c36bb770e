"""What a frame's two fields can be.

Telecine makes five frames of film pictures A to D. With the earlier field first they hold
AA, BB, BC, CD and DD: phases 0 to 4. DV cameras' advanced pulldown, 2:3:3:2, has CC for CD.
A shifted picture has one field in each of two frames.

In a repeating cadence the frames are whole, and the last of every five or six repeats the one
before it.
"""

from typing import Literal, NamedTuple

Scan = Literal["progressive", "interlaced", "telecined", "shifted", "repeating"]
REPEAT_PERIODS = 5, 6
AA, BB, BC, CD, DD = PHASES = range(5)


class FieldState(NamedTuple):
    """One frame's place in a cadence."""

    scan: Scan
    top_first: bool = True
    phase: int = AA
    advanced: bool = False
    period: int = len(PHASES)

    @property
    def has_fields(self) -> bool:
        return self.scan not in ("progressive", "repeating")

    @property
    def repeats_a_frame(self) -> bool:
        return self.scan == "repeating" and self.phase == self.period - 1

    @property
    def following(self) -> "FieldState":
        cycles = self.scan in ("telecined", "repeating")
        return self._replace(phase=(self.phase + 1) % self.period) if cycles else self

    @property
    def is_mixed(self) -> bool:
        """Whether the frame's fields are of different moments."""
        if self.scan == "telecined":
            return self.phase == BC or (self.phase == CD and not self.advanced)
        return self.has_fields

    @property
    def repeats_a_field(self) -> bool:
        """Whether it repeats a field: its first if the phase is BC, and otherwise its second."""
        return self.scan == "telecined" and self.phase in (BC, CD if self.advanced else DD)


PROGRESSIVE = FieldState("progressive")
FIELD_STATES = [
    state
    for top_first in (True, False)
    for state in (
        FieldState("interlaced", top_first),
        FieldState("shifted", top_first),
        *(FieldState("telecined", top_first, phase) for phase in PHASES),
        *(FieldState("telecined", top_first, phase, advanced=True) for phase in PHASES),
    )
]
REPEATING_STATES = [
    FieldState("repeating", phase=phase, period=period)
    for period in REPEAT_PERIODS
    for phase in range(period)
]
STATES = [PROGRESSIVE, *FIELD_STATES, *REPEATING_STATES]
