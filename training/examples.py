"""Make a file of examples: damaged frames as the networks see them, with their truths.

python -m training.examples camera.npy --footage CLIPS --photographs PICTURES
python -m training.examples drawn-fields.npy --drawings PICTURES --fields
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from training import scenes
from training.damage import SMALL, WEARS, Damaged, damaged
from upscaler.engines.cpu.restore.motion import Motion
from upscaler.methods.classic.linear import CATMULL_ROM
from upscaler.methods.restore.networks import conditioning
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.geometry import chroma_at_luma

KEPT_PER_CLIP = 5
STEPS_PER_LEVEL = 16
FEATURES = len(conditioning(Degradation(), False, (1, 1)))


def record(fields: bool) -> np.dtype:
    return np.dtype(
        [
            ("luma", np.int16, (SMALL, SMALL, 5 if fields else 3)),
            ("true_luma", np.uint8, (2 * SMALL, 2 * SMALL)),
            ("chroma", np.int16, (2, SMALL, SMALL)),
            ("true_chroma", np.uint8, (2, SMALL, SMALL)),
            ("features", np.float32, FEATURES),
            ("coloured", np.int16),
        ]
    )


def _neighbours(
    lumas: list[np.ndarray], index: int, other_scene: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Mostly the true ones; else none, as in a still, or one across a cut or in a flash."""
    own = lumas[index]
    pair = [lumas[at] if 0 <= at < len(lumas) else own for at in (index - 1, index + 1)]
    chance, side = rng.random(), rng.integers(2)
    if chance < 0.05:
        pair = [own, own]
    elif chance < 0.09:
        pair[side] = other_scene
    elif chance < 0.12:
        pair[side] = (pair[side] * np.float32(rng.uniform(0.85, 1.3))).clip(0, 255)
    return pair


def _examples(
    clip: scenes.Clip,
    source: Damaged,
    motion: Motion,
    other_scene: np.ndarray,
    fields: bool,
    rng: np.random.Generator,
) -> Iterator[tuple]:
    layout, siting = PixelFormat("yuv", 8, source.subsampling), (0, (source.subsampling[1] - 1) / 2)
    lattice = chroma_at_luma(Format(Size(SMALL, SMALL), layout, siting=siting))
    horizontal, vertical = (CATMULL_ROM(axis).matrix() for axis in lattice)
    lumas = [planes[0] for planes in source.frames]
    # The first and last fields were deinterlaced without all their neighbours.
    for index in rng.choice(
        range(1 if fields else 0, len(lumas) - 1), KEPT_PER_CLIP, replace=False
    ):
        field = index % 2 if fields else None
        for task in motion([lumas[index], *_neighbours(lumas, index, other_scene, rng)], field):
            task(0, 1)
        chroma = vertical @ np.array(source.frames[index][1:], np.float32) @ horizontal.T
        yield (
            (np.dstack(motion.planes) * STEPS_PER_LEVEL).round(),
            clip.luma[index].round(),
            (chroma * STEPS_PER_LEVEL).round(),
            clip.chroma[index].round(),
            conditioning(source.degradation, fields, source.subsampling),
            clip.coloured,
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--footage", type=Path)
    parser.add_argument("--photographs", type=Path)
    parser.add_argument("--drawings", type=Path)
    parser.add_argument("--fields", action="store_true", help="interlace the clips")
    parser.add_argument(
        "--wear",
        choices=WEARS,
        default="all",
        help="sharp has no blur and more H.264; mpeg2 and none are for the single-frame networks",
    )
    parser.add_argument(
        "--sharp", dest="wear", action="store_const", const="sharp", help="short for --wear sharp"
    )
    parser.add_argument("--clips", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    drawn, fields = bool(options.drawings), options.fields
    if drawn == bool(options.footage and options.photographs):
        parser.error("give either --drawings, or --footage and --photographs")
    rng = np.random.default_rng([options.seed, drawn, fields])
    amounts = options.clips, 16 if fields else 11, rng
    clips = (
        scenes.drawn_clips(options.drawings, *amounts)
        if drawn
        else scenes.camera_clips(options.footage, options.photographs, *amounts)
    )
    draft, shape = options.output.with_suffix(".partial"), (options.clips, KEPT_PER_CLIP)
    records = np.lib.format.open_memmap(draft, "w+", record(fields), shape)
    motion, other_scene = (
        Motion(Size(SMALL, SMALL), 1.0, fields),
        np.zeros((SMALL, SMALL), np.uint8),
    )
    for number, clip in enumerate(clips):
        source = damaged(clip, drawn, fields, options.wear, rng)
        for index, example in enumerate(_examples(clip, source, motion, other_scene, fields, rng)):
            records[number, index] = example
        other_scene = source.frames[0][0]
    del records
    draft.replace(options.output)


if __name__ == "__main__":
    main()
