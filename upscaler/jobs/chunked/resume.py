"""The state that lets a later run finish a job. docs/long-jobs.md describes the format."""

import json
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from upscaler.errors import UpscalerError
from upscaler.filters.repairs import REPAIRS
from upscaler.jobs.chunked.recipe import Recipe, normalised
from upscaler.picture.degradation import Degradation
from upscaler.system.safe_output import written_whole

STATE_FORMAT = 4
# The networks with which all jobs of formats 1 and 2 began, as they were first stored in today's
# form of file.
WEIGHTS_BEFORE_FORMAT_3 = "0aee4377ed8a41d2"


@dataclass(frozen=True, kw_only=True)
class ResumeState:
    """What a job settled when it began, and must keep whatever a later survey finds."""

    format: int = STATE_FORMAT
    """That of the release that began the job."""
    recipe: Recipe
    bounds: list[int]
    """The times between which its chunks lie."""
    degradation: Degradation | None
    """What `restore` was told. Format 1 has none, so it goes on with the single-frame networks."""
    repairs: list[str]
    """Those that were asked for, or that the survey found."""
    weights: str | None
    """A digest of the shipped weights, if the method has any."""


def _checksum(stored: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(stored, sort_keys=True).encode())


def write_state(path: Path, state: ResumeState) -> None:
    with written_whole(path, overwrite=True) as draft:
        stored = asdict(state)
        draft.write_text(json.dumps(stored | {"checksum": _checksum(stored)}))


def _in_format_3(old: dict[str, Any]) -> dict[str, Any]:
    degradation = old.get("condition")
    if degradation:
        degradation["directional_blur"] = degradation.pop("smear")
        degradation["coding_rms"] = degradation.pop("damage")
    return old | {"degradation": degradation, "repairs": [], "weights": WEIGHTS_BEFORE_FORMAT_3}


def read_state(path: Path) -> ResumeState | None:
    """Read state of this or an earlier format. None for a file that is damaged, or not ours."""
    try:
        stored = json.loads(path.read_bytes())
        version, bounds = int(stored["format"]), [int(time) for time in stored["bounds"]]
        if version > STATE_FORMAT:
            raise UpscalerError(
                f"{path.parent.name} was left by a newer upscaler (format {version}); "
                "finish the job with that one, or delete the folder"
            )
        checksum = stored.pop("checksum", None)
        if (version >= 4 or checksum is not None) and checksum != _checksum(stored):
            return None
        if version < 3:
            stored = _in_format_3(stored)
        degradation = None
        if fields := stored["degradation"]:
            # What an earlier format lacks has its default, which is none of it.
            pairs = {
                name: tuple(value) for name, value in fields.items() if isinstance(value, list)
            }
            degradation = Degradation(**fields | pairs)
        state = ResumeState(
            format=version,
            recipe=normalised(stored["recipe"]),
            bounds=bounds,
            degradation=degradation,
            repairs=[name for name in REPAIRS if name in stored["repairs"]],
            weights=stored["weights"],
        )
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None
    return state if len(bounds) > 1 and bounds == sorted(set(bounds)) else None
