"""A look at runs of frames across a source, for the defects that `--repair auto` mends."""

from functools import partial
from statistics import fmean, median

from upscaler.analysis.sampling import frames_at, places
from upscaler.filters.chain import filtered, windows
from upscaler.filters.repairs import REPAIRS, Repair, is_large_enough
from upscaler.media.read.decode.frame_reader import VideoPath
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND
from upscaler.system.thread_pool import map_side_by_side

PLACES, FRAMES = 5, 14
MIN_FRAMES = 5

Defects = dict[str, float]
"""How much of each defect there is, by its repair's name and in that one's unit."""


def _amount(repair: Repair, run: list[Frame]) -> float:
    return fmean(map(repair.start().measure, windows(run, repair.radius)))


def survey_defects(video: VideoPath) -> Defects:
    """Measure each defect at each place, and take the median, which one odd scene cannot move."""
    shares = places(video.source, PLACES, SECOND // 2)
    runs = [list(filter(is_large_enough, frames_at(video, share, FRAMES))) for share in shares]
    runs = [run for run in runs if len(run) >= MIN_FRAMES]
    defects: Defects = {}
    for name, repair in REPAIRS.items():
        amounts = map_side_by_side(partial(_amount, repair), runs)
        defects[name] = round(median(amounts or [0.0]), 2)
        if defects[name] >= repair.threshold and name != list(REPAIRS)[-1]:
            # Mend it first, as a job will: wandering lines keep dust from being found.
            runs = [list(filtered(run, [repair.as_filter()])) for run in runs]
    return defects


def repairs_for(defects: Defects) -> tuple[str, ...]:
    return tuple(name for name, repair in REPAIRS.items() if defects[name] >= repair.threshold)
