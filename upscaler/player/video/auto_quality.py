"""`-m auto`: when to take a cheaper method. It never goes back up, so it cannot flap. Pure."""

from dataclasses import dataclass

from upscaler.methods.registry import BASELINE, DEFAULT

CHEAPER = {"restore": DEFAULT, DEFAULT: BASELINE}
INTERVAL_SECONDS = 1.0
# Shares of a spell's frames. A hiccup spoils one spell; a slow machine spoils them all.
MANY_DROPPED, VERY_MANY_DROPPED = 0.08, 0.4
STRIKES_TO_STEP_DOWN = 4


@dataclass
class AutoQuality:
    _conditions: object = None
    _began: tuple[float, int, int] = (0, 0, 0)
    _strikes: int = 0
    _settling: bool = True

    def falls_behind(self, now: float, shown: int, dropped: int, conditions: object) -> bool:
        """When the `conditions` change, as at a seek, the spell that follows is not judged."""
        began, shown_before, dropped_before = self._began
        if conditions != self._conditions:
            self._conditions, self._strikes, self._settling = conditions, 0, True
        elif now - began < INTERVAL_SECONDS:
            return False
        elif self._settling:
            self._settling = False
        else:
            lost = dropped - dropped_before
            share = lost / max(lost + shown - shown_before, 1)
            strikes = 2 if share > VERY_MANY_DROPPED else 1 if share > MANY_DROPPED else -1
            self._strikes = max(self._strikes + strikes, 0)
        self._began = now, shown, dropped
        return self._strikes >= STRIKES_TO_STEP_DOWN
