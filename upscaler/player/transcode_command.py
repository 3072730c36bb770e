"""The command that converts a file as the player is showing it."""

from collections.abc import Sequence

from upscaler.inputs.joining import InputPart
from upscaler.options.picture import PictureOptions
from upscaler.options.play import PlayOptions
from upscaler.picture.frame import Margins
from upscaler.picture.time import SECOND
from upscaler.player.state import PlayerState
from upscaler.system.host import as_typed


def _picture_flags(picture: PictureOptions) -> dict[str, object]:
    crop, aspect = picture.crop, picture.aspect
    return {
        "--crop": ":".join(map(str, crop)) if isinstance(crop, Margins) else crop,
        "--aspect": aspect and f"{aspect.numerator}:{aspect.denominator}",
        "--fields": picture.fields != "auto" and picture.fields,
        "--field-order": picture.field_order != "auto" and picture.field_order,
        "--denoise": picture.denoise,
    }


def transcode_command(
    inputs: Sequence[InputPart], repairs: Sequence[str], state: PlayerState, options: PlayOptions
) -> str:
    """Every track is kept, so those that are playing are not named."""
    names = (f"./{name}" if name != "-" and name.startswith("-") else name for name, _ in inputs)
    repairs_by_default = state.method.method.name == "restore"
    flags = {
        "--title": inputs[0].title,
        "--video": options.source.video,
        "-m": state.method,
        "--repair": ",".join(repairs) or (repairs_by_default and "none"),
        **_picture_flags(state.picture),
        "--audio-delay": state.audio_delay and f"{state.audio_delay / SECOND:g}",
        "--audio-channel": options.correction.side is not None and options.correction.audio_channel,
    }
    words = [word for flag, value in flags.items() if value for word in (flag, str(value))]
    return as_typed(["upscaler", "transcode", *["--join"] * (len(inputs) > 1), *names, *words])
