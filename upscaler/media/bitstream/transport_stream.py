"""The tables of a transport stream that say which streams make up each channel."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

SYNC, PACKET = 0x47, 188
# Plain, with the time codes of Blu-ray and AVCHD, and with error correction.
SPACINGS = PACKET, 192, 204
_CHANNEL_LIST, _CHANNEL_MAP, _NAMES = 0x00, 0x02, 0x42
_NAMES_STREAM, _SERVICE_DESCRIPTOR = 0x11, 0x48
# Stream types: MPEG-1, 2 and 4, H.264, HEVC, VVC and VC-1; and the usual ones of sound.
_VIDEO_TYPES = 0x01, 0x02, 0x10, 0x1B, 0x24, 0x33, 0xEA
_SOUND_TYPES = 0x03, 0x04, 0x06, 0x0F, 0x11, *range(0x80, 0x88)
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Channel(NamedTuple):
    """One service of a transport stream, and its streams."""

    service: int
    name: str
    streams: frozenset[int]


class Programme(NamedTuple):
    """What one round of tables says of a channel."""

    position: int
    video: tuple[int, int]
    """Its stream and its type."""
    sound: frozenset[int]


def _packets(data: bytes) -> np.ndarray:
    return _placed_packets(data)[1]


def _placed_packets(data: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The packets' positions, and the packets."""
    samples = np.frombuffer(data, np.uint8)
    for start in np.flatnonzero(samples[: 2**16] == SYNC):
        for spacing in SPACINGS:
            if (samples[start::spacing][:8] == SYNC).all() and len(data) >= start + PACKET:
                packets = np.lib.stride_tricks.sliding_window_view(samples, PACKET)[start::spacing]
                (intact,) = np.nonzero(packets[:, 0] == SYNC)
                return start + spacing * intact, packets[intact]
    return np.empty(0, int), np.empty((0, PACKET), np.uint8)


def _sections(packets: np.ndarray, stream: int, table: int) -> list[bytes]:
    """Each from its table id on, without its checksum."""
    own = packets[(packets[:, 1] & 0x9F == stream >> 8) & (packets[:, 2] == stream & 255)]
    joined: list[bytes] = []
    for packet in map(bytes, own):
        payload = packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]
        starts = bool(packet[1] & 0x40 and payload)
        if joined:
            joined[-1] += payload[starts:]
        if starts:
            joined.append(payload[1 + payload[0] :])
    whole = dict.fromkeys(d[: 3 + _length(d, 1)] for d in joined if d[:1] == bytes([table]))
    return [section[:-4] for section in whole if len(section) >= 12 and _is_intact(section)]


def _is_intact(section: bytes) -> bool:
    """MPEG's checksum is zlib's with each byte's bits the other way round."""
    return zlib.crc32(section.translate(_MIRRORED)) == 0xFFFFFFFF


def _length(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 2]) & 0xFFF


def _stream(data: bytes, at: int) -> int:
    return int.from_bytes(data[at : at + 2]) & 0x1FFF


def _names(packets: np.ndarray) -> dict[int, str]:
    names = {}
    for section in _sections(packets, _NAMES_STREAM, _NAMES):
        at = 11
        while at + 5 <= len(section):
            service, rest = int.from_bytes(section[at : at + 2]), section[at + 5 :]
            at += 5 + _length(section, at + 3)
            if len(rest) > 4 and rest[0] == _SERVICE_DESCRIPTOR and (name := rest[4 + rest[3] :]):
                coded = name[1 : 1 + name[0]]
                text = coded.decode("utf-8" if coded[:1] == b"\x15" else "latin-1", "replace")
                names[service] = "".join(filter(str.isprintable, text)).strip()
    return names


def _first_channel_list(packets: np.ndarray) -> list[bytes]:
    """Return its sections. A later list may be that of another recording."""
    by_number = {section[6]: section for section in _sections(packets, 0, _CHANNEL_LIST)[::-1]}
    return list(by_number.values())


def _channel_maps(packets: np.ndarray, lists: list[bytes]) -> Iterator[tuple[int, dict[int, int]]]:
    """Yield each map's service, and the type of each of its streams."""
    entries = (each[at : at + 4] for each in lists for at in range(8, len(each) - 3, 4))
    for entry in dict.fromkeys(entries):
        for section in _sections(packets, _stream(entry, 2), _CHANNEL_MAP):
            at, types = 12 + _length(section, 10), {}
            while at + 5 <= len(section):
                types[_stream(section, at + 1)] = section[at]
                at += 5 + _length(section, at + 3)
            if section[3:5] == entry[:2]:
                yield int.from_bytes(entry[:2]), types


def channels_in(head: bytes) -> list[Channel]:
    """By their service numbers."""
    packets, streams = _packets(head), defaultdict[int, set[int]](set)
    for service, types in _channel_maps(packets, _first_channel_list(packets)):
        streams[service].update(types)
    names = _names(packets)
    return [Channel(n, names.get(n, ""), frozenset(streams[n])) for n in sorted(streams)]


def first_programme(data: bytes, service: int | None) -> Programme | None:
    """Read the first tables of that service, or else of the only one whose picture comes."""
    positions, packets = _placed_packets(data)
    ids = (packets[:, 1].astype(int) & 0x1F) << 8 | packets[:, 2]
    if not (starts := np.flatnonzero((ids == 0) & (packets[:, 1] & 0x40 > 0))).size:
        return None
    packets, found = packets[starts[0] :], dict[int, Programme]()
    for own, types in _channel_maps(packets, _first_channel_list(packets)):
        videos = [(stream, kind) for stream, kind in types.items() if kind in _VIDEO_TYPES]
        if videos and service in (None, own) and videos[0][0] in ids:
            # Software does not keep MPEG-1 and 2 apart, and one decoder takes both.
            video = videos[0][0], max(videos[0][1], _VIDEO_TYPES[1])
            sound = frozenset(stream for stream, kind in types.items() if kind in _SOUND_TYPES)
            found.setdefault(own, Programme(int(positions[starts[0]]), video, sound))
    return next(iter(found.values())) if len(found) == 1 else None
