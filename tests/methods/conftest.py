import pytest


@pytest.fixture
def shader_chain(tmp_path):
    """Writes shaders, and gives the method that runs them."""

    def write(*texts):
        paths = [tmp_path / f"my shader {n}.glsl" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return "shader" + "".join(f":file={path}" for path in paths)

    return write
