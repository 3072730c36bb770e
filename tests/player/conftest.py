import pytest

from tests.player.driving import x_server
from tests.tools import SAMPLE, make, tone


@pytest.fixture(scope="module")
def display(gl):
    with x_server() as name:
        yield name


@pytest.fixture(scope="session")
def still(tmp_path_factory):
    """One detailed frame for a minute, so that any moment can be compared with a transcode."""
    filters = "trim=end_frame=1,scale=240:160,loop=-1:1,setpts=N/TB"
    path = tmp_path_factory.mktemp("still") / "still.mkv"
    return make(path, "-i", SAMPLE, f"-an -vf {filters} -r 1 -t 120 -c:v ffv1")


@pytest.fixture(scope="session")
def counter(tmp_path_factory):
    """Two VOBs joined. The left half counts frames up to 200, and the right half those rounds."""
    folder = tmp_path_factory.mktemp("counter")
    parts = [
        make(
            folder / f"{first}.vob",
            (
                f"-f lavfi -i color=black:64x32:r=25:d=60,geq=lum='if(lt(X,32),20+mod(N+{first},"
                f"200),20+10*floor((N+{first})/200))':cb=128:cr=128"
            ),
            tone(60),
            "-aspect 16:9 -bf 2 -q:v 1 -qmin 1 -c:a ac3 -f dvd",
        )
        for first in (0, 1500)
    ]
    (path := folder / "counter.vob").write_bytes(b"".join(part.read_bytes() for part in parts))
    return path
