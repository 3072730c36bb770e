"""The tables of a transport stream that say which streams make up each channel."""

import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

SYNC, PACKET = 0x47, 188
# Plain, with the time codes of Blu-ray and AVCHD, and with error correction.
SPACINGS = PACKET, 192, 204
_CHANNEL_LIST, _CHANNEL_MAP, _NAMES = 0x00, 0x02, 0x42
_NAMES_STREAM, _SERVICE_DESCRIPTOR = 0x11, 0x48
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Channel(NamedTuple):
    """One service of a transport stream, and its streams."""

    service: int
    name: str
    streams: frozenset[int]


def _packets(data: bytes) -> np.ndarray:
    samples = np.frombuffer(data, np.uint8)
    for start in np.flatnonzero(samples[: 2**16] == SYNC):
        for spacing in SPACINGS:
            if (samples[start::spacing][:8] == SYNC).all() and len(data) >= start + PACKET:
                packets = np.lib.stride_tricks.sliding_window_view(samples, PACKET)[start::spacing]
                return packets[packets[:, 0] == SYNC]
    return np.empty((0, PACKET), np.uint8)


def _sections(packets: np.ndarray, stream: int, table: int) -> set[bytes]:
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
    whole = {data[: 3 + _length(data, 1)] for data in joined if data[:1] == bytes([table])}
    return {section[:-4] for section in whole if len(section) >= 12 and _is_intact(section)}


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


def channels_in(head: bytes) -> list[Channel]:
    """By their service numbers."""
    packets, streams = _packets(head), defaultdict(set)
    lists = _sections(packets, 0, _CHANNEL_LIST)
    for own in {_stream(each, at + 2) for each in lists for at in range(8, len(each) - 3, 4)}:
        for section in _sections(packets, own, _CHANNEL_MAP):
            at = 12 + _length(section, 10)
            while at + 5 <= len(section):
                streams[int.from_bytes(section[3:5])].add(_stream(section, at + 1))
                at += 5 + _length(section, at + 3)
    names = _names(packets)
    return [Channel(n, names.get(n, ""), frozenset(streams[n])) for n in sorted(streams)]
