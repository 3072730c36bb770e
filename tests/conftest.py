import os
import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from upscaler.engines.gpu.devices import list_devices

# The tests start many short processes, and each would spin up a pool of BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def require(present, what):
    """A user's machine may lack a tool; CI may not."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require_programs(*names):
    for name in names:
        require(shutil.which(name), f"the program {name}")


@pytest.fixture(params=["cpu", "gpu"], scope="session")
def backend(request):
    require(request.param == "cpu" or list_devices(), "OpenGL 3.3")
    return request.param


@pytest.fixture(scope="session")
def gl():
    require(list_devices(), "OpenGL 3.3")


@pytest.fixture(scope="session")
def photo():
    """A real photograph, from scikit-image's package."""
    from skimage import data

    picture = data.astronaut()
    picture.flags.writeable = False
    return picture


@pytest.fixture(scope="session")
def grey(photo):
    return photo[60:157, 160:291, 1]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def ntsc(tmp_path_factory):
    from tests import discs

    return discs.author(tmp_path_factory.mktemp("ntsc"), "ntsc")
