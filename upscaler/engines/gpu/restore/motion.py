"""The passes of the motion estimate of methods/restore/motion.py."""

from collections.abc import Sequence

from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.methods.restore import motion
from upscaler.picture.frame import Size

NOTHING, LEVEL_ABOVE, THIS_LEVEL = range(3)


def estimate(passes: Passes, lumas: Sequence[Texture], gain: float) -> list[Texture]:
    """From a frame's luma and that of the frames before and after, the flow to each of those.
    `gain` takes their samples to 8-bit levels."""
    own, before, after = lumas
    levels: list[Texture] = []
    for size in motion.pyramid(Size(*own.size)):
        defines: dict[str, object] = {"FIRST": int(not levels)}
        target = passes.texture(size, 4, passes.floats)
        inputs = {"own": levels[-1] if levels else own, "before": before, "after": after}
        levels.append(
            passes.add("restore/motion_halve", target, defines=defines, gain=gain, **inputs)
        )
    # Until there is a flow, its samplers are not read.
    flows, known = [own, own], NOTHING
    for pictures in reversed(levels):
        cells = motion.cells(Size(*pictures.size))
        *sums, earlier, later = (passes.texture(cells, 4) for _ in range(6))
        for _ in range(motion.ROUNDS):
            passes.add(
                "restore/motion_match",
                *sums,
                pictures=pictures,
                flow_before=flows[0],
                flow_after=flows[1],
                known=known,
                least_mismatch=motion.MIN_MISMATCH,
                noise=motion.NOISE,
                flow_tolerance=motion.FLOW_TOLERANCE,
            )
            flows, known = [earlier, later], THIS_LEVEL
            passes.add(
                "restore/motion_solve",
                *flows,
                defines=None,
                smoothness=motion.SMOOTHNESS,
                longest_step=motion.MAX_STEP,
                **{f"sums{index}": texture for index, texture in enumerate(sums)},
            )
        known = LEVEL_ABOVE
    return flows
