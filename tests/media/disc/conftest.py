import shutil
from pathlib import Path

import pytest

from tests.authoring import author, chain, clip, subtitled
from tests.media.disc.titles import STREAMS


@pytest.fixture(scope="session")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return {level: clip(folder, level) for level in (40, 80, 120, 160)}


@pytest.fixture(scope="session")
def three_titles(tmp_path_factory, clips):
    """A film of the greys 40, 80 and 120; then 160 twice; then 160."""
    folder = tmp_path_factory.mktemp("three")
    first = subtitled(Path(shutil.copy(clips[40], folder)))
    film = chain(first, clips[80], clips[120])
    return author(folder, STREAMS, film, chain(clips[160], clips[160]), chain(clips[160]))


@pytest.fixture
def disc(tmp_path, three_titles):
    return shutil.copytree(three_titles, tmp_path / "disc")
