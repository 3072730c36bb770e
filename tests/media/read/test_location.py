from pathlib import Path

from tests import tools
from upscaler.media.read.demux.location import Location
from upscaler.media.storage.joined_stream import Piece
from upscaler.media.storage.medium import ByteRange


def test_every_piece_is_read(tmp_path):
    paths = [tools.make(tmp_path / f"{name}.vob", tools.pattern(1)) for name in "ab"]
    pieces = [Piece(ByteRange(path, 0, path.stat().st_size)) for path in paths]
    with Location(Path(paths[0]), pieces=pieces).open() as container:
        assert sum(1 for _ in container.decode(video=0)) == 50
