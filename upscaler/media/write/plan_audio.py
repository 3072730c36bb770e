"""The audio encoders, and which containers hold their codecs."""

from upscaler.errors import UsageError, about_option
from upscaler.media.write.containers import Container

ENCODERS = {"aac": "aac", "ac3": "ac3", "opus": "libopus", "flac": "flac"}


def require_audio_codec(container: Container, codec: str) -> None:
    """Refuse an `--audio-codec` that the container cannot hold."""
    held = container.holds
    if codec in ENCODERS and held is not None and codec not in (*held, container.audio):
        with about_option("audio_codec"):
            raise UsageError(f"{container.name} cannot hold {codec}; write an .mkv instead")
