"""`-m auto`: when to take a cheaper method. It never goes back up, so it cannot flap. Pure."""

from dataclasses import dataclass, replace

from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import BASELINE, DEFAULT, parse_method

INTERVAL_SECONDS = 1.0
# Shares of an interval's frames. A hiccup spoils one interval; a slow machine spoils them all.
MANY_DROPPED, VERY_MANY_DROPPED = 0.08, 0.4
STRIKES_TO_STEP_DOWN = 4


def cheaper_than(method: MethodSpec) -> MethodSpec | None:
    """Step from restore to its low effort, then to the default method, then to bilinear."""
    if method.needs_degradation() and method.given.get("effort") != "low":
        return replace(method, given={**method.given, "effort": "low"})
    name = {"restore": DEFAULT, DEFAULT: BASELINE}.get(method.method.name)
    return replace(parse_method(name), automatic=True) if name else None


def _strikes_for(shown: int, dropped: int) -> int:
    share = dropped / max(shown + dropped, 1)
    if share > VERY_MANY_DROPPED:
        return 2
    return 1 if share > MANY_DROPPED else -1


@dataclass
class AutoQuality:
    """Counts strikes against a method, from the frames that are dropped in each interval."""

    _conditions: object = None
    _began: tuple[float, int, int] = (0, 0, 0)
    _strikes: int = 0
    _settling: bool = True

    def restart(self) -> None:
        """Forget the strikes, as if the conditions had changed."""
        self._conditions = None

    def falls_behind(self, now: float, shown: int, dropped: int, conditions: object) -> bool:
        """Say whether to step down, given the totals so far.

        When the `conditions` change, as at a seek, the interval that follows is not judged.
        """
        began, shown_before, dropped_before = self._began
        if conditions != self._conditions:
            self._conditions = conditions
            self._strikes = 0
            self._settling = True
        elif now - began < INTERVAL_SECONDS:
            return False
        elif self._settling:
            self._settling = False
        else:
            strikes = _strikes_for(shown - shown_before, dropped - dropped_before)
            self._strikes = max(self._strikes + strikes, 0)
        self._began = now, shown, dropped
        return self._strikes >= STRIKES_TO_STEP_DOWN
