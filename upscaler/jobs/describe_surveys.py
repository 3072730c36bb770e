"""What the surveys of degradation and defects found, in plain words and as JSON."""

from upscaler.analysis.defect_survey import repairs_for
from upscaler.filters.repairs import NOTHING_FOUND, REPAIRS
from upscaler.jobs.job import Job
from upscaler.methods.restore.method import degradation_for
from upscaler.methods.restore.resolution import FULL
from upscaler.picture.degradation import Degradation


def degradation_of(job: Job) -> Degradation | None:
    measured, method = job.setup.source_info.degradation, job.request.picture.method
    return measured and (
        degradation_for(method, measured) if method.needs_degradation() else measured
    )


def _by_axis(pair: tuple[float, float]) -> dict[str, float]:
    return {"across": pair[0], "down": pair[1]}


def degradation_as_json(degradation: Degradation) -> dict[str, object]:
    return {
        "softness": degradation.softness,
        "content": degradation.content,
        "smear": _by_axis(degradation.directional_blur),
        "resolution": _by_axis(degradation.resolution),
        "halo": degradation.halo,
        "noise": degradation.noise,
        "damage": degradation.coding_rms,
        "coarseness": _by_axis(degradation.coarseness),
        "chroma_delay": _by_axis(degradation.chroma_delay),
        "band_limit": degradation.band_limit,
        "dot_crawl": degradation.dot_crawl,
        "aliasing": degradation.aliasing,
    }


def degradation_in_words(job: Job, degradation: Degradation) -> str:
    method = job.request.picture.method
    given = method.given if method.needs_degradation() else {}
    chosen = [
        f"{name}={value} ({'measured' if given.get(name, 'auto') == 'auto' else 'as asked'})"
        for name, value in (
            ("softness", f"{degradation.softness:g}"),
            ("content", degradation.content),
        )
    ]
    if degradation.resolution != FULL:
        how = "measured" if given.get("resolution", "auto") == "auto" else "as asked"
        across, down = degradation.resolution
        chosen.insert(0, f"resolution={across:g}x{down:g} ({how})")
    amounts = {
        "horizontal blur": degradation.directional_blur[0],
        "vertical blur": degradation.directional_blur[1],
        "halos": degradation.halo,
        "noise": degradation.noise,
        "coding error": degradation.coding_rms,
        "colour shifted right by": degradation.chroma_delay[0],
        "colour shifted down by": degradation.chroma_delay[1],
        "grain to put back": degradation.removed_noise,
    }
    probabilities = {
        "a tape's blur": degradation.band_limit,
        "dot crawl": degradation.dot_crawl,
        "jagged edges": degradation.aliasing,
    }
    found = ", ".join(
        [f"{name} {amount:g}" for name, amount in amounts.items() if amount]
        + [name for name, probability in probabilities.items() if probability >= 0.5]
    )
    parts = [", ".join(chosen)]
    if found:
        parts.append(found)
    if not method.needs_degradation():
        parts.append("-m restore would undo this")
    return "; ".join(parts)


def repairs_in_words(job: Job) -> str:
    defects, applied = job.input.defects, job.input.repairs
    found = repairs_for(defects) if defects else ()
    parts = []
    if defects:
        amounts = [f"{name} ({REPAIRS[name].amount.format(defects[name])})" for name in found]
        parts.append(f"found {', '.join(amounts) or NOTHING_FOUND}")
    if job.request.picture.wanted_repair != "auto" and applied:
        parts.append(f"will repair {', '.join(applied)} (as asked)")
    elif applied:
        parts.append(f"will repair {', '.join(applied)}")
    elif found:
        parts.append("--repair auto would mend this")
    return "; ".join(parts)
