"""Small tables that outlast a run, in the user's state folder. docs/settings.md has the format."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from upscaler.errors import UpscalerError, reason
from upscaler.system.host import state_folder
from upscaler.system.safe_output import written_whole

FORMAT = 1

log = logging.getLogger("upscaler")


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)


@dataclass(frozen=True)
class StateFile:
    """No job fails for want of it. A file of a newer format is left as it is."""

    name: str
    max_entries: int
    """Past so many entries, the oldest are forgotten."""

    @property
    def path(self) -> Path:
        return state_folder() / f"{self.name}.json"

    def read(self) -> dict[str, object]:
        try:
            return self._read()
        except (OSError, UpscalerError):
            return {}

    def update(self, changes: Mapping[str, object]) -> None:
        """None forgets an entry. The file is read again, since another run may have written."""
        try:
            old = self._read()
            new = {key: value for key, value in old.items() if key not in changes}
            new |= {key: value for key, value in changes.items() if value is not None}
            if new != old:
                kept = dict(list(new.items())[-self.max_entries :])
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with written_whole(self.path, overwrite=True) as draft:
                    draft.write_text(json.dumps({"format": FORMAT, self.name: kept}, indent=0))
        except (OSError, UpscalerError) as error:
            _warn_once(f"{self.path}: {reason(error)}, so {self.name} are not remembered")

    def _read(self) -> dict[str, object]:
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format"] > FORMAT:
                raise UpscalerError(f"it is of a newer upscaler's format {stored['format']}")
            return dict(stored[self.name])
        except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
            return {}
