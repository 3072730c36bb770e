"""What libplacebo and mpv make of a chain of shaders: the last frame, as 4:4:4 planes."""

import subprocess
import time

import av
import imageio_ffmpeg
import numpy as np
from PIL import ImageGrab

from upscaler.media import pixels

MPV_SECONDS = 300
_SAY_WHEN_SHOWN = """
mp.observe_property("eof-reached", "bool", function(_, ended)
    if ended then mp.add_timeout(2, function() io.open("shown", "w"):close() end) end
end)
"""
_BT601 = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]])


def last_planes(path):
    with av.open(path) as container:
        *_, frame = container.decode(video=0)
        return pixels.planes_of(frame)


def _without_header(path):
    """After another file's texture, comments would be taken for its data."""
    text = path.read_bytes()
    return text[text.index(b"//!") :]


def by_libplacebo(source, shaders, size, folder):
    """It is that of imageio-ffmpeg, which is newer than most systems'. None if it fails."""
    (folder / "chain.glsl").write_bytes(b"\n".join(map(_without_header, shaders)))
    placebo = (
        "libplacebo=w={}:h={}:format=yuv444p:upscaler=lanczos:downscaler=lanczos".format(*size)
        + ":dithering=none:custom_shader_path=chain.glsl"
    )
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "warning", "-init_hw_device", "vulkan"]
    command += ["-i", source, "-vf", placebo, "placebo.y4m"]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    return (
        None if done.returncode or b"rror" in done.stderr else last_planes(folder / "placebo.y4m")
    )


def by_mpv(source, shaders, size, folder, environment):
    """What `--vo=gpu` puts on the screen. None if it fails."""
    (folder / "shown.lua").write_text(_SAY_WHEN_SHOWN)
    (shown := folder / "shown").unlink(missing_ok=True)
    command = ["mpv", source, "--no-config", "--vo=gpu", "--gpu-context=x11egl", "--gpu-sw=yes"]
    command += [
        "--geometry={}x{}+0+0".format(*size),
        "--no-keepaspect",
        "--no-osc",
        "--osd-level=0",
    ]
    command += ["--scale=lanczos", "--cscale=lanczos", "--dscale=lanczos", "--dither=no"]
    command += ["--correct-downscaling", "--sigmoid-upscaling", "--fbo-format=rgba16f"]
    command += ["--keep-open", "--framedrop=no", "--script=shown.lua", "--msg-level=all=error"]
    command += [f"--glsl-shaders-append={path}" for path in shaders]
    # mpv 0.35 leaves its scaler's table partly unset. With this, glibc hands out zeros.
    environment = environment | {"MALLOC_PERTURB_": "255"}
    deadline, quiet = time.monotonic() + MPV_SECONDS, {"stdin": subprocess.DEVNULL}
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **quiet,
    ) as mpv:
        while not shown.exists() and mpv.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        rgb = np.asarray(ImageGrab.grab((0, 0, *size), xdisplay=environment["DISPLAY"])) / 255
        mpv.terminate()
        if mpv.communicate()[0].strip() not in (b"", b"Exiting... (Quit)") or not shown.exists():
            return None
    return list(np.moveaxis(np.rint(rgb @ _BT601.T + [16, 128, 128]).astype(np.uint8), 2, 0))
