"""A look at a few places in a source, for its usual format and cadence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from upscaler.analysis.sampling import decoded_runs_at, places
from upscaler.errors import UpscalerError
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.fields.classify import CadenceClassifier, ClassifiedFrame
from upscaler.media.fields.states import REPEAT_PERIODS, Scan
from upscaler.media.read.decode.frame_reader import as_frame
from upscaler.media.read.source import Source
from upscaler.options.picture import FieldOrder, Fields
from upscaler.picture.frame import Format
from upscaler.picture.time import SECOND, is_ntsc

CADENCE_PLACES, CADENCE_FRAMES = 6, 20
FRAMES_TO_CONFIRM_REPEATS = 60
VOTE_WEIGHT = 8
RATE_FACTORS = {"telecined": Fraction(4, 5), "interlaced": Fraction(2)}


@dataclass(frozen=True)
class CadenceSurvey:
    """What a source usually is. It is the prior of the frame-by-frame detection."""

    format: Format
    """The commonest among the places seen."""
    cadence: CadencePrior
    soft_telecine: bool
    flagged_interlaced: bool
    mixed: bool
    rate: Fraction
    """Of the pictures that come out."""


def survey_cadence(source: Source, fields: Fields, field_order: FieldOrder) -> CadenceSurvey:
    """Classify frames at each place, and let them vote. The user may overrule either finding."""
    survey = _survey(source, fields, field_order, CADENCE_FRAMES)
    if survey.cadence.scan == "repeating":
        # So short a look holds only three repeats, which may have come by chance.
        survey = _survey(source, fields, field_order, FRAMES_TO_CONFIRM_REPEATS)
    return survey


def survey_of_joined(source: Source, surveys: Sequence[CadenceSurvey]) -> CadenceSurvey:
    """Take the format that plays the longest, and the highest rate, so that no frame is lost."""
    lengths: Counter[Format] = Counter()
    cropped = []
    for part, survey in zip(source.parts, surveys, strict=True):
        cropped.append(
            replace(survey, format=survey.format.cropped(part.source.picture.container_crop))
        )
        lengths[cropped[-1].format] += part.end - part.start
    # RGB can be turned into YCbCr as it is read, but not the other way.
    usual = max(cropped, key=lambda s: (s.format.layout.family != "rgb", lengths[s.format]))
    return replace(
        usual,
        flagged_interlaced=any(survey.flagged_interlaced for survey in surveys),
        mixed=any(each.mixed or each.cadence.scan != usual.cadence.scan for each in surveys),
        rate=max(survey.rate for survey in surveys),
    )


def _survey(source: Source, fields: Fields, field_order: FieldOrder, frames: int) -> CadenceSurvey:
    asked = CadencePrior(
        None if fields == "auto" else fields,
        None if field_order == "auto" else field_order == "tff",
        top_first=source.picture.top_field_first,
    )
    hinted = replace(asked, hinted=source.picture.flagged_interlaced)
    flagged = source.picture.flagged_interlaced
    formats: Counter[Format] = Counter()
    votes: Counter[tuple[Scan, bool, bool]] = Counter()
    advanced: Counter[bool] = Counter()
    periods: Counter[int] = Counter()
    # Fields are likeliest where they are flagged and at NTSC's rate, so the look is closer there.
    suspect = flagged or is_ntsc(source.frame_duration)
    shares = places(source, CADENCE_PLACES, SECOND // 2 if suspect else 4 * SECOND)
    for run in decoded_runs_at(source, shares, frames):
        classifier = CadenceClassifier(hinted, source.frame_duration)
        seen: list[ClassifiedFrame] = []
        for decoded in run:
            formats[as_frame(decoded, source).format] += 1
            flagged |= decoded.frame.interlaced_frame
            seen += classifier.push(decoded)
        for each in (*seen, *classifier.push(None)):
            # A still scene looks progressive whatever it is, so other findings count for more.
            plain = not each.state.has_fields and not each.pulled_down
            weight = VOTE_WEIGHT if not plain else 1 if each.still else VOTE_WEIGHT // 2
            if each.state.scan == "repeating" and not each.still:
                weight = VOTE_WEIGHT
            votes[each.state.scan, each.state.top_first, each.pulled_down] += weight
            if each.state.scan == "telecined":
                advanced[each.state.advanced] += 1
            elif each.state.scan == "repeating":
                periods[each.state.period] += 1
        # Large frames are slow to decode, and rarely hide their fields.
        if not flagged and not any(each.size.is_at_most_sd for each in formats):
            break
    if not formats:
        raise UpscalerError("none of its video can be decoded")
    scan, top_first, soft = votes.most_common(1)[0][0]
    factor = Fraction(4, 5) if soft else RATE_FACTORS.get(scan, Fraction(1))
    period = max(REPEAT_PERIODS, key=periods.__getitem__)
    if scan == "repeating":
        factor = Fraction(period - 1, period)
    enough = VOTE_WEIGHT * frames / 2
    scans_seen = {each for (each, _, _), count in votes.items() if count >= enough}
    return CadenceSurvey(
        format=formats.most_common(1)[0][0],
        cadence=replace(
            asked,
            scan=scan,
            top_first=asked.top_first if scan in ("progressive", "repeating") else top_first,
            advanced=advanced[True] > advanced[False],
            period=period,
        ),
        soft_telecine=soft,
        flagged_interlaced=flagged,
        mixed=len(scans_seen) > 1,
        rate=source.timing.rate * factor,
    )
