"""Telling dust from things in the scene that also look new in each frame.

Each rule takes tables of blobs (see blobs.py). Sizes are in pixels of a picture of up to
`USUAL_HEIGHT` lines, and grow with a larger one.
"""

from typing import Any

import numpy as np

from upscaler.kernels.compiling import inner_kernel, kernel, subroutine

Tables = tuple[np.ndarray, ...]
"""The blobs of five frames, with the one in question in the middle. Some may have none."""
MIDDLE = 2

USUAL_HEIGHT = 576
MAX_SPECK_AREA, MAX_SPECK_LENGTH = 260, 32
MAX_HAIR_LENGTH, MAX_HAIR_THICKNESS, MIN_HAIR_ELONGATION = 140, 5, 3.0
MAX_DROPOUT_HEIGHT = 6
# As shares of a blob's excess: how badly the motion may fit, and how plainly it must stand out.
MAX_RING_ERROR, MAX_DISAGREEMENT, MIN_CONTRAST = 0.16, 0.4, 0.6
# Dust falls apart from other changes. Splashes, sparks and a drawing's strokes come together.
# The crowds are those of its own frame, and of the two on each side together.
CROWD_DISTANCE, MAX_CROWD, MAX_LASTING_CROWD = 24, 3, 8
# More bright blobs a frame are rain, snow or sparks.
MAX_BRIGHT_BLOBS = 40
# So many streaks that lie alike, within five frames, are rain. Level ones are a tape's dropouts.
MIN_STREAKS, MIN_ELONGATION, MIN_PARALLEL_SHARE = 10, 10.0, 0.6
MAX_DROPOUT_ANGLE = 0.2
# A thing in flight goes at most this share of the width a frame, and nearly straight.
MAX_SPEED, TRACK_PIXELS, TRACK_SHARE = 0.25, 2.0, 0.12
MAX_AREA_RATIO, MAX_EXCESS_RATIO = 2.0, 2.5


# The survey counts only specks that no one would take for noise or for motion.
PLAIN_EXCESS, PLAIN_AREA, PLAIN_DISTANCE = 25, 4, 20


@inner_kernel
def _elongation(blob: np.ndarray) -> float:
    """Return the ratio of a blob's variances along and across itself."""
    mean = (blob["xx"] + blob["yy"]) / 2 + 1 / 12
    spread = np.hypot((blob["xx"] - blob["yy"]) / 2, blob["xy"])
    return (mean + spread) / (mean - spread)


@inner_kernel
def _has_the_shape_of_dirt(blob: np.ndarray, scale: float) -> Any:
    area, length = blob["area"], np.hypot(blob["width"], blob["height"])
    is_speck = area <= MAX_SPECK_AREA * scale * scale and length <= MAX_SPECK_LENGTH * scale
    is_thin = area <= MAX_HAIR_THICKNESS * scale * length and length <= MAX_HAIR_LENGTH * scale
    # A drawn outline is thin too, but goes round.
    is_hair = is_thin and _elongation(blob) >= MIN_HAIR_ELONGATION
    return is_speck or is_hair or blob["height"] <= MAX_DROPOUT_HEIGHT * scale


@inner_kernel
def _is_certain(blob: np.ndarray) -> Any:
    """Whether the motion fits around and under a blob, and it stands out in its own frame."""
    excess = blob["excess"]
    return (
        blob["ring_error"] <= MAX_RING_ERROR * excess
        and blob["disagreement"] <= MAX_DISAGREEMENT * excess
        and blob["contrast"] >= MIN_CONTRAST * excess
    )


@subroutine
def _sign_of_weather(tables: Tables, frames: int) -> int:
    """Return 1 if bright blobs are rain or snow, -1 if dark ones are, and otherwise 0."""
    bright = streaks = signs = 0
    # The streaks' doubled angles, as unit vectors. Parallel ones add up.
    cosines = sines = 0.0
    for table in tables:
        for blob in table:
            if not _is_certain(blob):
                continue
            if blob["sign"] > 0 and blob["area"] > 2:
                bright += 1
            doubled = np.arctan2(2 * blob["xy"], blob["xx"] - blob["yy"])
            if _elongation(blob) > MIN_ELONGATION and abs(doubled) > 2 * MAX_DROPOUT_ANGLE:
                streaks += 1
                signs += blob["sign"]
                cosines += np.cos(doubled)
                sines += np.sin(doubled)
    if bright > MAX_BRIGHT_BLOBS * frames:
        return 1
    if np.hypot(cosines, sines) >= max(MIN_STREAKS, MIN_PARALLEL_SHARE * streaks):
        return 1 if signs >= 0 else -1
    return 0


@inner_kernel
def _crowd(blob: np.ndarray, blobs: np.ndarray, distance: float) -> int:
    """Count the blobs near one that matter beside it. One too large for a speck is a crowd."""
    crowd = 0
    for other in blobs:
        near_x = abs(other["x"] - blob["x"]) < distance + other["width"] / 2
        near_y = abs(other["y"] - blob["y"]) < distance + other["height"] / 2
        mass, own_mass = other["area"] * other["excess"], blob["area"] * blob["excess"]
        if near_x and near_y and 6 * mass > own_mass:
            is_large = other["area"] > MAX_SPECK_AREA and other["height"] > MAX_DROPOUT_HEIGHT
            is_itself = other["x"] == blob["x"] and other["y"] == blob["y"]
            crowd += 0 if is_itself else MAX_CROWD if is_large else 1
    return crowd


@inner_kernel
def _is_crowded(blob: np.ndarray, tables: Tables, frames: int, distance: float) -> bool:
    lasting = 0
    for index in range(len(tables)):
        if index != MIDDLE:
            lasting += _crowd(blob, tables[index], distance)
    is_busy_place = 4 * lasting >= MAX_LASTING_CROWD * max(frames - 1, 2)
    return is_busy_place or _crowd(blob, tables[MIDDLE], distance) >= MAX_CROWD


@inner_kernel
def _are_alike(a: np.ndarray, b: np.ndarray) -> bool:
    areas = a["area"] + 2, b["area"] + 2
    excesses = a["excess"], b["excess"]
    return (
        a["sign"] == b["sign"]
        and max(areas) <= MAX_AREA_RATIO * min(areas)
        and max(excesses) <= MAX_EXCESS_RATIO * min(excesses)
    )


@inner_kernel
def _is_on_a_track(
    blob: np.ndarray, seconds: np.ndarray, thirds: np.ndarray, steps: int, max_speed: float
) -> bool:
    """Whether a like blob is one step away in the second frame, and `steps` away in the third."""
    # Wings move a bird's centre.
    slack = TRACK_PIXELS + max(blob["width"], blob["height"]) / 3
    for second in seconds:
        dx, dy = second["x"] - blob["x"], second["y"] - blob["y"]
        speed = np.hypot(dx, dy)
        if speed <= max_speed and _are_alike(blob, second):
            for third in thirds:
                miss_x = third["x"] - blob["x"] - steps * dx
                miss_y = third["y"] - blob["y"] - steps * dy
                on_course = miss_x**2 + miss_y**2 <= (slack + TRACK_SHARE * speed) ** 2
                if on_course and _are_alike(blob, third):
                    return True
    return False


@inner_kernel
def _is_in_flight(blob: np.ndarray, tables: Tables, max_speed: float) -> bool:
    """Whether a blob is the middle, the start or the end of a track over three frames."""
    for second, third in ((1, -1), (1, 2), (-1, -2)):
        seconds, thirds = tables[MIDDLE + second], tables[MIDDLE + third]
        if _is_on_a_track(blob, seconds, thirds, third * second, max_speed):
            return True
    return False


@kernel
def suspects(tables: Tables, frames: int, width: int, height: int) -> np.ndarray:
    """Say of each blob whether no rule clears it. So many `frames` of the five could be seen."""
    blobs, scale = tables[MIDDLE], max(height / USUAL_HEIGHT, 1)
    weather = _sign_of_weather(tables, frames)
    result = np.zeros(len(blobs), np.bool_)
    for index in range(len(blobs)):
        blob = blobs[index]
        result[index] = (
            blob["sign"] != weather
            and _has_the_shape_of_dirt(blob, scale)
            and _is_certain(blob)
            and not _is_crowded(blob, tables, frames, CROWD_DISTANCE * scale)
            and not _is_in_flight(blob, tables, MAX_SPEED * width)
        )
    return result


def is_plain_speck(blob: np.ndarray, tables: list[np.ndarray]) -> bool:
    """Whether a blob is strong, and the only one at its place in its own and the nearby frames."""
    if blob["excess"] < PLAIN_EXCESS or blob["area"] < PLAIN_AREA:
        return False
    reach = PLAIN_DISTANCE + max(blob["width"], blob["height"])
    near = [np.hypot(each["x"] - blob["x"], each["y"] - blob["y"]) < reach for each in tables]
    return sum(map(np.count_nonzero, near)) == 1
