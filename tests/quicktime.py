"""Changes to a QuickTime file that FFmpeg cannot write. Its header must come after its media."""

import struct

PARENTS = b"moov", b"trak", b"edts", b"mdia", b"minf", b"stbl"


def box(kind, contents):
    return struct.pack(">I4s", 8 + len(contents), kind) + contents


def rewritten(data, change, track=b""):
    """`change` takes each box's kind and contents, and those of its track."""
    result = b""
    while data:
        size, kind = struct.unpack_from(">I4s", data)
        contents, data = data[8:size], data[size:]
        if kind in PARENTS:
            contents = rewritten(contents, change, contents if kind == b"trak" else track)
        result += box(kind, change(kind, contents, track))
    return result


def with_edits(data, spans):
    """Play these spans of each track, in seconds."""
    milliseconds = struct.pack(">I", sum(1000 * (end - start) for start, end in spans))

    def change(kind, contents, track):
        if kind == b"elst":
            (rate,) = struct.unpack_from(">I", track, track.index(b"mdhd") + 16)
            (first,) = struct.unpack_from(">I", contents, 12)
            rows = (struct.pack(">3I", 1000 * (b - a), first + a * rate, 2**16) for a, b in spans)
            return struct.pack(">2I", 0, len(spans)) + b"".join(rows)
        if kind == b"mvhd":
            contents = contents[:12] + struct.pack(">I", 1000) + contents[16:]
        at = {b"mvhd": 16, b"tkhd": 20}.get(kind)
        return contents[:at] + milliseconds + contents[at + 4 :] if at else contents

    return rewritten(data, change)


def with_aperture(data, height, aperture, pixel_aspect):
    """State another height than is coded, and a centred clean aperture in fractions."""

    def change(kind, contents, _track):
        if kind != b"stsd":
            return contents
        entry = contents[16:42] + struct.pack(">H", height) + contents[44:94]
        entry += box(b"pasp", struct.pack(">2I", *pixel_aspect))
        entry += box(b"clap", struct.pack(">8I", *aperture, 0, 1, 0, 1))
        return contents[:8] + box(contents[12:16], entry)

    return rewritten(data, change)
