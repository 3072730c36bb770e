"""`-m auto`: when to take a cheaper method. It never goes back up, so it cannot flap. Pure."""

from dataclasses import dataclass

from upscaler.methods.registry import BASELINE, DEFAULT

CHEAPER = {"restore": DEFAULT, DEFAULT: BASELINE}
SPELL_SECONDS = 1.0
# Shares of a spell's frames. A hiccup spoils one spell; a slow machine spoils them all.
TOO_MANY, FAR_TOO_MANY = 0.08, 0.4
PATIENCE = 4


@dataclass
class Governor:
    _circumstances: object = None
    _began: tuple[float, int, int] = (0, 0, 0)
    _strikes: int = 0
    _settling: bool = True

    def falls_behind(self, now: float, shown: int, dropped: int, circumstances: object) -> bool:
        """When the `circumstances` change, as at a seek, the spell that follows is not judged."""
        began, shown_before, dropped_before = self._began
        if circumstances != self._circumstances:
            self._circumstances, self._strikes, self._settling = circumstances, 0, True
        elif now - began < SPELL_SECONDS:
            return False
        elif self._settling:
            self._settling = False
        else:
            lost = dropped - dropped_before
            share = lost / max(lost + shown - shown_before, 1)
            strikes = 2 if share > FAR_TOO_MANY else 1 if share > TOO_MANY else -1
            self._strikes = max(self._strikes + strikes, 0)
        self._began = now, shown, dropped
        return self._strikes >= PATIENCE
