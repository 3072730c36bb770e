"""Matroska files with elements that ffmpeg does not write."""

CLUSTER, TRACKS, ENTRY, VIDEO = 0x1F43B675, 0x1654AE6B, 0xAE, 0xE0
INFO, SEGMENT = 0x1549A966, 0x18538067


def element(id, *contents):
    parts = (
        c.to_bytes(8) if isinstance(c, int) else c.encode() if isinstance(c, str) else c
        for c in contents
    )
    data = b"".join(parts)
    return id.to_bytes((id.bit_length() + 7) // 8) + (1 << 56 | len(data)).to_bytes(8) + data


def elements(data):
    while data:
        id_length = 9 - data[0].bit_length()
        start = id_length + 9 - data[id_length].bit_length()
        size = int.from_bytes(data[id_length:start]) % 2 ** (7 * (start - id_length))
        yield int.from_bytes(data[:id_length]), data[start : start + size]
        data = data[start + size :]


def rewrite(path, track=0, in_track=b"", in_video=b"", at_top=b""):
    """Adds elements, which take the place of any of the same id. The index is left out."""

    def merged(data, more, inner=b""):
        replaced = {0xBF, 0xEC, *dict(elements(more))}
        kept = (
            (id, merged(own, inner) if id == VIDEO else own)
            for id, own in elements(data)
            if id not in replaced
        )
        return b"".join(element(*pair) for pair in kept) + more

    header, (_, segment) = elements(path.read_bytes())
    parts = []
    for id, data in elements(segment):
        if id == TRACKS:
            entries = [own for kind, own in elements(data) if kind == ENTRY]
            entries[track] = merged(entries[track], in_track, in_video)
            parts += [element(id, *(element(ENTRY, own) for own in entries)), at_top]
        elif id in (INFO, CLUSTER):
            parts.append(element(id, data))
    path.write_bytes(element(*header) + element(SEGMENT, *parts))
    return path


def edition(*chapters):
    """Ordered. Each chapter is a start and an end in seconds, a title, and further elements."""
    atoms = (
        element(
            0xB6,
            *(
                element(0x73C4, n),
                element(0x91, round(start * 1e9)),
                element(0x92, round(end * 1e9)),
            ),
            *(element(0x80, element(0x85, title)), *more),
        )
        for n, (start, end, title, *more) in enumerate(chapters, 1)
    )
    return element(0x1043A770, element(0x45B9, element(0x45DD, 1), *atoms))
