import numpy as np
import pytest
from PIL import Image

from tests import tools
from training import examples


@pytest.fixture(scope="session")
def made(tmp_path_factory, photo):
    """A few examples of each kind, from folders that hold a README too."""
    folder = tmp_path_factory.mktemp("training")
    for name in ("pictures", "footage"):
        (folder / name).mkdir()
        (folder / name / "README.md").write_text("not a picture")
    Image.fromarray(photo).save(folder / "pictures" / "a.png")
    pan = [np.roll(photo[:352, :352], n, 1) for n in range(18)]
    coding = "-f rawvideo -pix_fmt rgb24 -s 352x352 -i - -pix_fmt yuv420p"
    tools.make(folder / "footage" / "a.y4m", coding, stdin=np.array(pan).tobytes())
    camera = "--footage", folder / "footage", "--photographs", folder / "pictures"
    for name, arguments in {
        "camera": (*camera, "--clips 2"),
        "fields": (*camera, "--clips 2 --fields"),
        "clean": (*camera, "--clips 2 --wear none"),
        # Without a picture that has alpha, and with enough clips to ask for a cut-out.
        "drawn": ("--drawings", folder / "pictures", "--clips 12"),
    }.items():
        examples.main(tools.words([folder / f"{name}.npy", *arguments]))
    return folder
