"""Make a file of examples: damaged frames as the networks see them, with their truths.

python -m training.examples camera.npy --footage CLIPS --photographs PICTURES
python -m training.examples drawn-fields.npy --drawings PICTURES --fields
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from training import scenes
from training.damage import Damaged, damaged
from training.history import FINAL_SIZE, SMALL, WEARS, random_history
from upscaler.engines.cpu.restore.chroma_differences import ChromaDifferences
from upscaler.engines.cpu.restore.motion import Motion
from upscaler.methods.classic.linear import CATMULL_ROM, lanczos
from upscaler.methods.restore.networks import FEATURES, conditioning
from upscaler.methods.restore.stage import block_lattice
from upscaler.picture.frame import Planes
from upscaler.picture.geometry import Grid, Lattice

KEPT_PER_CLIP = 5
STEPS_PER_LEVEL = 16


def record(fields: bool) -> np.dtype:
    return np.dtype(
        [
            ("luma", np.int16, (SMALL, SMALL, 5 if fields else 3)),
            ("true_luma", np.uint8, (2 * SMALL, 2 * SMALL)),
            ("chroma", np.int16, (2, SMALL, SMALL)),
            ("chroma_differences", np.int16, (SMALL, SMALL)),
            ("true_chroma", np.uint8, (2, SMALL, SMALL)),
            ("features", np.float32, len(FEATURES)),
            ("resolution", np.float32, 2),
            ("enlarged", np.int16),
            ("coloured", np.int16),
        ]
    )


def _neighbours(
    frames: list[Planes], index: int, other_scene: Planes, rng: np.random.Generator
) -> list[Planes]:
    """Mostly the true ones; else none, as in a still, or one across a cut or in a flash."""
    own = frames[index]
    pair = [frames[at] if 0 <= at < len(frames) else own for at in (index - 1, index + 1)]
    chance, side = rng.random(), rng.integers(2)
    if chance < 0.05:
        pair = [own, own]
    elif chance < 0.09:
        pair[side] = [
            np.pad(other, ((0, len(plane)), (0, plane.shape[1])), "symmetric")[
                : len(plane), : plane.shape[1]
            ].copy()
            for other, plane in zip(other_scene, own, strict=True)
        ]
    elif chance < 0.12:
        luma, *chroma = pair[side]
        pair[side] = [(luma * np.float32(rng.uniform(0.85, 1.3))).clip(0, 255), *chroma]
    return pair


def _examples(
    source: Damaged, enlarged: bool, other_scene: Planes, fields: bool, rng: np.random.Generator
) -> Iterator[tuple]:
    """Prepare frames as the stage of `restore` does."""
    format, truth = source.format, source.truth
    lattice, chroma_lattice = (
        Lattice.of(format, "luma").resized(FINAL_SIZE),
        Lattice.of(format, "chroma"),
    )
    reduce_x, reduce_y = (lanczos(axis).matrix() for axis in Grid.centred(format.size, FINAL_SIZE))
    spread_x, spread_y = (CATMULL_ROM(axis).matrix() for axis in chroma_lattice.read_at(lattice))
    motion = Motion(FINAL_SIZE, 1.0, fields)
    differences = ChromaDifferences(chroma_lattice.read_at(block_lattice(lattice)))
    # The first and last fields were deinterlaced without all their neighbours.
    indices = range(1 if fields else 0, len(source.frames) - 1)
    for index in rng.choice(indices, KEPT_PER_CLIP, replace=False):
        three = [source.frames[index], *_neighbours(source.frames, index, other_scene, rng)]
        lumas = [reduce_y @ planes[0] @ reduce_x.T for planes in three]
        for task in motion(lumas, index % 2 if fields else None):
            task(0, 1)
        for task in differences(three, motion.flows):
            task(0, 1)
        chroma = spread_y @ np.array(three[0][1:], np.float32) @ spread_x.T
        yield (
            (np.dstack(motion.planes) * STEPS_PER_LEVEL).round(),
            truth.luma[index].round(),
            (chroma * STEPS_PER_LEVEL).round(),
            (differences.plane * STEPS_PER_LEVEL).round(),
            truth.chroma[index].round(),
            conditioning(source.degradation, fields, format.layout.subsampling),
            source.degradation.resolution,
            enlarged,
            truth.coloured,
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--footage", type=Path)
    parser.add_argument("--photographs", type=Path, nargs="+")
    parser.add_argument("--drawings", type=Path)
    parser.add_argument("--fields", action="store_true", help="interlace the clips")
    parser.add_argument(
        "--wear",
        choices=WEARS,
        default="all",
        help="subtle is for the estimator; sharp has no blur and more H.264; mpeg2 and none are "
        "for the single-frame networks",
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
    other_scene = [np.zeros((SMALL, SMALL), np.uint8)] * 3
    for number, clip in enumerate(clips):
        history = random_history(options.wear, drawn, fields, rng)
        source = damaged(clip, history, drawn, fields, rng)
        enlarged = history.first_size != history.last_size
        for index, example in enumerate(_examples(source, enlarged, other_scene, fields, rng)):
            records[number, index] = example
        other_scene = source.frames[0]
    del records
    draft.replace(options.output)


if __name__ == "__main__":
    main()
