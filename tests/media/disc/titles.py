"""What a small authored disc plays."""

from itertools import groupby

from tests import tools
from tests.tools import lossless, probe

SMALL = "-s 64x48"
STREAMS = '<audio lang="en"/><subpicture lang="de"/>'


def played(source, *more):
    """Each grey in turn, and how many frames it lasts."""
    output = lossless(source, source.parent / "out.mkv", SMALL, "--overwrite", *more)
    greys = (tools.luma(output)[:, 0, 0] + 5) // 10 * 10
    return [(grey, len(list(run))) for grey, run in groupby(greys.tolist())]


def chapter_starts(path):
    return [float(chapter["start_time"]) for chapter in probe(path)["chapters"]]


def chosen(found):
    (title,) = (title["title"] for title in found["titles"] if title["chosen"])
    return title


FILM = [(40, 25), (80, 25), (120, 25)]
