"""Which encoder a track of sound gets, and which of its channels go where."""

import av

from upscaler.errors import UsageError, about_option
from upscaler.media.write.containers import Container
from upscaler.options.audio import AudioOptions

ENCODERS = {"aac": "aac", "ac3": "ac3", "opus": "libopus", "flac": "flac"}
FILLABLE = "ac3", "eac3", "mp2"
"""Codecs whose packets stand alone, so that one of ours can go between the source's."""
_LOSSLESS = "truehd", "mlp", "alac", "wavpack", "flac"
_HOLD_PCM = "matroska", "mov", "avi"
_MAX_CHANNELS, _MAX_CHANNELS_OTHERWISE = {"ac3": 6}, 8
# From so many channels on, an encoder takes the fourth for a subwoofer's.
MIN_CHANNELS_WITH_LFE = 6
# In other files, six or eight channels without a layout are most likely surround sound.
_STUDIO_CONTAINERS = "mxf", "mov", "gxf", "lxf"


def require_audio_codec(container: Container, codec: str) -> None:
    """Refuse an `--audio-codec` that the container cannot hold."""
    held = container.holds
    unfit = codec in ENCODERS and held is not None and codec not in (*held, container.audio)
    if unfit or (codec == "pcm" and container.muxer not in _HOLD_PCM):
        with about_option("audio_codec"):
            raise UsageError(f"{container.name} cannot hold {codec}; write an .mkv instead")


def _pcm_for(context: av.AudioCodecContext) -> str:
    """Name the PCM that loses nothing of this."""
    if context.name.startswith(("pcm_s32", "pcm_f")):
        return "pcm_s32le" if context.name.startswith("pcm_s32") else "pcm_f32le"
    return "pcm_s16le" if context.format and context.format.bits <= 16 else "pcm_s24le"


def audio_encoder_for(
    context: av.AudioCodecContext, container: Container, asked: AudioOptions
) -> str | None:
    """Lossless sound stays so where the container allows. None if it holds no sound."""
    if asked.audio_codec == "pcm":
        return _pcm_for(context)
    if asked.audio_codec in ENCODERS:
        return ENCODERS[asked.audio_codec]
    codec = context.codec.canonical_name
    if (codec.startswith("pcm_") or codec in _LOSSLESS) and not asked.audio_bitrate:
        if container.holds is None or "flac" in container.holds:
            return "flac"
        if container.muxer == "mov":
            return _pcm_for(context)
    return container.audio


def most_channels(encoder: str) -> int:
    return 64 if encoder.startswith("pcm_") else _MAX_CHANNELS.get(encoder, _MAX_CHANNELS_OTHERWISE)


def has_no_layout(context: av.AudioCodecContext) -> bool:
    return "channels" in context.layout.name


def needs_pairs(context: av.AudioCodecContext, container: str, encoder: str, stereo: bool) -> bool:
    """Whether these are a studio tape's separate channels, of which one track would lose some."""
    channels, in_studio = context.channels, container.startswith(_STUDIO_CONTAINERS)
    are_separate = channels > _MAX_CHANNELS_OTHERWISE or (
        in_studio and channels >= MIN_CHANNELS_WITH_LFE
    )
    keeps_all = (encoder == "flac" or encoder.startswith("pcm_")) and channels <= most_channels(
        encoder
    )
    return has_no_layout(context) and are_separate and (stereo or not keeps_all)
