import gc
import os
import shutil
import uuid
from importlib import import_module

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from upscaler.engines.gpu.devices import list_devices

# The tests start many short processes, and each would spin up a pool of BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Mesa takes longer to compile a shader than to run it on our small pictures. Going without its
# optimiser halves that time, and narrow vectors halve it again.
QUICK_MESA = {"GALLIVM_PERF": "nopt", "LP_NATIVE_VECTOR_WIDTH": "128"}
for variable, value in QUICK_MESA.items():
    os.environ.setdefault(variable, value)
# Some tests import ONNX Runtime themselves.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
# For the fixtures that outlive a test, and so come before `home`.
os.environ["UPSCALER_HOME"] = os.devnull

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# What a user's machine may lack, and the Debian package that has it, if that has another name.
PACKAGES = {
    "OpenGL 3.3": "libegl1 libgl1-mesa-dri",
    "Xvfb": "xvfb",
    "glslangValidator": "glslang-tools",
    "spumux": "dvdauthor",
    "parec": "pulseaudio-utils",
    "swaymsg": "sway",
}


def require(*needs):
    """A user's machine may lack a tool; CI may not."""
    missing = [
        need
        for need in needs
        if not (list_devices() if need == "OpenGL 3.3" else shutil.which(need))
    ]
    if missing:
        packages = " ".join(PACKAGES.get(need, need) for need in missing)
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the packages {packages}")


def require_torch():
    """It is large, so only the "train" extra and `.ci/run` install it."""
    return import_module("torch") if os.environ.get("CI") else pytest.importorskip("torch")


def pytest_sessionstart():
    # The collector would otherwise go over all the imported libraries hundreds of times.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_unconfigure(config):
    """Ends with what would let the skipped tests run."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    reasons = (
        (report.longrepr[2] for report in reporter.stats.get("skipped", ())) if reporter else ()
    )
    wanted = {name for text in reasons for name in text.partition("needs the packages")[2].split()}
    if wanted:
        reporter.write_line(f"To run the skipped tests: apt-get install {' '.join(sorted(wanted))}")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Where settings and remembered things are, apart from the user's own."""
    folder = tmp_path_factory.getbasetemp() / "homes" / uuid.uuid4().hex
    monkeypatch.setenv("UPSCALER_HOME", str(folder))
    return folder


@pytest.fixture(params=["cpu", "gpu"], scope="session")
def backend(request):
    if request.param == "gpu":
        require("OpenGL 3.3")
    return request.param


@pytest.fixture(scope="session")
def gl():
    require("OpenGL 3.3")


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
