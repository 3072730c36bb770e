"""A job's plan in plain words and as JSON."""

from fractions import Fraction

from upscaler.errors import counted
from upscaler.jobs.advice import job_warnings
from upscaler.jobs.describe_surveys import (
    degradation_as_json,
    degradation_in_words,
    degradation_of,
    repairs_in_words,
)
from upscaler.jobs.job import Job
from upscaler.media.disc import main_feature
from upscaler.media.disc.disc import Disc
from upscaler.picture.frame import Margins
from upscaler.picture.orientation import Orientation
from upscaler.picture.sizing import ratio_text
from upscaler.picture.time import SECOND, format_time


def _rate(rate: Fraction) -> str:
    return f"{float(rate):.5g}"


def _scan(job: Job) -> str:
    if job.survey.soft_telecine:
        return "soft-telecined"
    scan = job.survey.cadence.scan
    if scan == "repeating":
        return "progressive"
    return "hard-telecined" if scan == "telecined" else scan


def _repeat_period(job: Job) -> int | None:
    return job.survey.cadence.period if job.survey.cadence.scan == "repeating" else None


def _fields(job: Job) -> str:
    seen, rate = job.survey, _rate(job.survey.rate)
    order = f"{'top' if seen.cadence.top_first else 'bottom'} field first"
    pattern = "2:3:3:2" if seen.cadence.advanced else "3:2"
    what = {
        "progressive": "progressive; frames are left as they are",
        "interlaced": f"interlaced, {order}; each field becomes a frame, {rate} a second",
        "hard-telecined": (
            f"film, hard-telecined {pattern}, {order}; "
            f"its {rate} frames a second are put back together"
        ),
        "soft-telecined": (
            f"film, soft-telecined by repeat flags; its frames are spaced evenly, {rate} a second"
        ),
        "shifted": (
            "whole pictures whose fields are split over two frames; they are put back together"
        ),
    }[_scan(job)]
    if period := _repeat_period(job):
        what = (
            f"progressive, with one frame in {period} repeated; "
            f"the rest are spaced evenly, {rate} a second"
        )
    if seen.cadence.only_scan:
        return f"{what} (as asked)"
    if _scan(job) == "progressive" and seen.flagged_interlaced:
        what += " (it is flagged interlaced, but no combing shows)"
    elif _scan(job) == "interlaced" and not seen.flagged_interlaced:
        what += " (it is flagged progressive, but combing shows)"
    if seen.mixed:
        what += ". Other kinds occur too; each section is treated for what it is"
    return what


def _titles(job: Job) -> list[dict[str, object]]:
    source, location = job.source, job.source.location
    titles = location.disc.titles if location.disc else {}
    kinds = main_feature.kinds(titles) if titles else {}
    channels: list[dict[str, object]] = [
        {"title": number, "duration": None, "chapters": 0, "aspect": None, "audio": []}
        | {"subtitles": [], "chosen": number == source.header.channel}
        | {"name": channel.name, "service": channel.service}
        for number, channel in enumerate(source.header.channels, 1)
    ]
    return channels or [
        {
            "title": number,
            "duration": title.duration / SECOND if title.described else None,
            "chapters": len(title.chapters),
            "aspect": title.aspect and ratio_text(title.aspect),
            "audio": [stream.language or "und" for stream in title.audio],
            "subtitles": [stream.language or "und" for stream in title.subtitles],
            "chosen": number == location.title_number,
            "twin_of": kinds[number].twin_of,
            "plays_all_of": list(kinds[number].plays),
            "dummy": kinds[number].dummy,
            "decoy": kinds[number].decoy,
        }
        for number, title in titles.items()
    ]


def as_json(job: Job) -> dict[str, object]:
    source, stored, encoding = job.source, job.survey.format, job.output.encoding
    degradation = degradation_of(job)
    return {
        "input": job.request.input,
        "container": source.container,
        "duration": source.duration and source.duration / SECOND,
        "titles": _titles(job),
        "parts": [
            {"input": str(p.source.location.path), "start": p.start / SECOND, "end": p.end / SECOND}
            for p in source.parts
        ],
        "video": {
            "codec": source.video.codec,
            "width": stored.size.width,
            "height": stored.size.height,
            "aspect": float(stored.aspect),
            "rate": float(source.timing.rate),
            "pixels": str(stored.layout),
            "colour": str(stored.colour),
            "orientation": str(source.picture.orientation),
            "fields": _scan(job),
            "field_order": "tff" if job.survey.cadence.top_first else "bff",
            "one_repeat_in": _repeat_period(job),
        },
        "output": {
            "width": encoding.format.size.width,
            "height": encoding.format.size.height,
            "rate": float(encoding.rate),
            "crop": job.setup.margins._asdict(),
            "method": str(job.request.picture.method),
            "encoder": encoding.encoder,
            "pixel_format": encoding.pixel_format,
            "colour": str(encoding.format.colour),
        },
        "restore": degradation and degradation_as_json(degradation),
        "repair": {"measured": job.input.defects, "applied": list(job.input.repairs)},
        "tracks": [
            {
                "kind": plan.track.kind,
                "number": plan.track.number,
                "codec": plan.track.codec,
                "language": plan.track.language,
                "regional_language": plan.track.regional,
                "action": plan.action,
                "to": plan.codec or None,
                "why": plan.why or None,
                "only_side_with_sound": job.sides_with_sound.get(plan.track.index),
            }
            for plan in job.output.tracks
        ],
        "chapters": [
            {"start": c.start / SECOND, "end": c.end / SECOND, "title": c.title}
            for c in source.timing.chapters
        ],
        "warnings": job_warnings(job),
    }


def _marked(line: str, chosen: bool) -> str:
    return f"{line}  <- chosen" if chosen else line


def _title_rows(disc: Disc, chosen: int | None) -> list[tuple[str, str]]:
    lines = {n: f"cannot be played: {why}" for n, why in disc.unusable.items()}
    kinds = main_feature.kinds(disc.titles)
    for number, title in disc.titles.items():
        described = [format_time(title.duration), counted(len(title.chapters), "chapter")]
        facts = described if title.described else ["no IFO"]
        for name, streams in (("audio", title.audio), ("subtitles", title.subtitles)):
            if streams:
                facts.append(f"{name} {' '.join(s.language or 'und' for s in streams)}")
        line = ", ".join(facts)
        if role := str(kinds[number]):
            line += f"; {role}"
        lines[number] = _marked(line, number == chosen)
    return [(f"Title {number}", line) for number, line in sorted(lines.items())]


def _what_it_is(job: Job) -> list[tuple[str, str]]:
    source, stored = job.source, job.survey.format
    length = "of unknown length" if source.duration is None else format_time(source.duration)
    kind = (
        f"DVD title {source.location.title_number}"
        if source.location.title and not source.parts
        else source.container.split(",")[0]
    )
    rows = [("File", f"{job.request.label} ({kind}, {length})")]
    for number, part in enumerate(source.parts, 1):
        own = part.source
        facts = f"{own.location.path.name}, {own.video.codec}, {own.picture.stored_size}"
        rows.append((f"Part {number}", f"from {format_time(part.start)}: {facts}"))
    if source.location.disc and not source.parts:
        rows += _title_rows(source.location.disc, source.location.title_number)
    for number, channel in enumerate(source.header.channels, 1):
        name = f"{channel.name or 'a channel'} (service {channel.service})"
        rows.append((f"Title {number}", _marked(name, number == source.header.channel)))
    if date := source.header.tags.get("creation_time"):
        rows.append(("Recorded", date.partition(".")[0].replace("T", " ").rstrip("Z")))
    shape = f"{stored.size} shown at {ratio_text(stored.aspect)}"
    rows.append(
        (
            "Video",
            (
                f"{source.video.codec}, {shape}, {_rate(source.timing.rate)} "
                f"fps, {stored.layout}, {stored.colour}"
            ),
        )
    )
    return rows


def in_words(job: Job) -> list[tuple[str, str]]:
    """Labelled lines: what the source is, then what will be done and why."""
    source, picture, visible = job.source, job.request.picture, job.setup.visible
    encoding, rows = job.output.encoding, _what_it_is(job)
    rows.append(("Fields", _fields(job)))
    if source.timestamp_jumps:
        rows.append(
            (
                "Timing",
                (
                    f"timestamps jump in {source.timestamp_jumps} places; "
                    "all streams are shifted to run on"
                ),
            )
        )
    if source.timing.edits:
        rows.append(
            (
                "Order",
                f"{len(source.timing.edits)} parts of the file are played, "
                "as its ordered chapters say",
            )
        )
    if source.picture.orientation != Orientation():
        rows.append(("Rotation", f"{source.picture.orientation}, as the file asks"))
    if job.setup.margins != Margins():
        cut = ", ".join(f"{side} {size}" for side, size in job.setup.margins._asdict().items())
        rows.append(("Crop", f"{cut}, leaving {visible.size}"))
    if repairs := repairs_in_words(job):
        rows.append(("Repair", repairs))
    if degradation := degradation_of(job):
        rows.append(("Restore", degradation_in_words(job, degradation)))
    denoise = f", then denoised with {picture.denoise}" if picture.denoise else ""
    why = f"square pixels for a {ratio_text(visible.aspect)} picture (fit: {picture.fit})"
    rows.append(("Scale", f"to {encoding.format.size} with {picture.method}{denoise}: {why}"))
    colour = f"kept as {visible.colour} and tagged"
    if encoding.format.colour != visible.colour:
        colour = (
            f"converted to {encoding.format.colour} and tagged, "
            "since players expect that of this output"
        )
    if visible.colour.is_hdr:
        colour += "; tone-mapped in the player"
    rows.append(("Colour", colour))
    rows.append(
        ("Output", f"{encoding.encoder}, {encoding.format.layout}, in {job.output.container.name}")
    )
    rows += [("Track", str(plan)) for plan in job.output.tracks if plan.action != "drop"]
    for track in source.of_kind("audio"):
        if side := job.sides_with_sound.get(track.index):
            cure = f"--audio-channel {side} puts it on both"
            rows.append(("Sound", f"{track} has sound on the {side} only; {cure}"))
    if source.timing.chapters:
        rows.append(("Chapters", f"{len(source.timing.chapters)}"))
    return rows + [("Warning", loss) for loss in job_warnings(job)]
