"""What a frame's two fields can be.

Telecine makes five frames of film pictures A to D. With the earlier field first they hold
AA, BB, BC, CD and DD: phases 0 to 4. DV cameras' advanced pulldown, 2:3:3:2, has CC for CD.
A shifted picture has one field in each of two frames.
"""

from typing import Literal, NamedTuple

Scan = Literal["progressive", "interlaced", "telecined", "shifted"]
AA, BB, BC, CD, DD = PHASES = range(5)


class FieldState(NamedTuple):
    scan: Scan
    top_first: bool = True
    phase: int = AA
    advanced: bool = False

    @property
    def following(self) -> "FieldState":
        film = self.scan == "telecined"
        return self._replace(phase=(self.phase + 1) % len(PHASES)) if film else self

    @property
    def is_mixed(self) -> bool:
        """Whether the frame's fields are of different moments."""
        return self.scan in ("interlaced", "shifted") or self.phase in (
            (BC,) if self.advanced else (BC, CD)
        )

    @property
    def repeats_a_field(self) -> bool:
        """Its first field if the phase is BC, and otherwise its second."""
        return self.phase in (BC, CD if self.advanced else DD)


PROGRESSIVE = FieldState("progressive")
STATES = [PROGRESSIVE] + [
    state
    for top_first in (True, False)
    for state in (
        FieldState("interlaced", top_first),
        FieldState("shifted", top_first),
        *(FieldState("telecined", top_first, phase) for phase in PHASES),
        *(FieldState("telecined", top_first, phase, advanced=True) for phase in PHASES),
    )
]
