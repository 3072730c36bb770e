"""The channels of a broadcast that was recorded whole. `--title` chooses one."""

from av.container import InputContainer

from upscaler.errors import UsageError
from upscaler.media.bitstream.transport_stream import Channel, channels_in
from upscaler.media.read.demux.location import Location
from upscaler.media.storage.joined_stream import JoinedStream

# Tables come round at least twice a second, and a whole multiplex is at most 50 Mb/s.
SEARCHED_BYTES = 4 * 2**20


def channels_of(location: Location, container: InputContainer) -> list[Channel]:
    """Those with a picture, if there are several channels to tell apart."""
    if container.format.name != "mpegts":
        return []
    if location.pipe:
        head = location.pipe.kept(SEARCHED_BYTES)
    else:
        with JoinedStream(location.pieces) as stream:
            head = stream.at(0, SEARCHED_BYTES)
    ids = {stream.id for stream in container.streams}
    pictures = {stream.id for stream in container.streams.video}
    present = [channel for channel in channels_in(head) if channel.streams & ids]
    return [each for each in present if each.streams & pictures] if len(present) > 1 else []


def chosen_channel(channels: list[Channel], title: int) -> Channel | None:
    """By its place in the list, or else by its service number."""
    if not channels and title == 1:
        return None
    if 1 <= title <= len(channels):
        return channels[title - 1]
    for channel in channels:
        if channel.service == title:
            return channel
    raise UsageError(f"there is no title {title}; the recording has {len(channels) or 1}")
