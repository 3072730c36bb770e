"""What libplacebo and mpv make of a chain of shaders: the last frame, as 4:4:4 planes."""

import subprocess

import av
import imageio_ffmpeg
import numpy as np
from PIL import Image

from upscaler.media import pixels

MPV_SECONDS = 300
_SCREENSHOT = """
mp.register_event("playback-restart", function()
    mp.add_timeout(0.5, function()
        -- The first may come before the shaders have drawn.
        mp.commandv("screenshot-to-file", "mpv.png", "window")
        mp.add_timeout(1, function()
            mp.commandv("screenshot-to-file", "mpv.png", "window")
            mp.command("quit")
        end)
    end)
end)
"""
_BT601 = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]])


def last_planes(path):
    with av.open(path) as container:
        *_, frame = container.decode(video=0)
        return pixels.planes_of(frame)


def _succeeds(command, folder, **options):
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        **options,
    )
    return done.returncode == 0 and b"rror" not in done.stderr + done.stdout


def by_libplacebo(source, shaders, size, folder):
    """It is that of imageio-ffmpeg, which is newer than most systems'. None if it fails."""
    (folder / "chain.glsl").write_bytes(b"\n".join(path.read_bytes() for path in shaders))
    placebo = (
        "libplacebo=w={}:h={}:format=yuv444p:upscaler=lanczos:downscaler=lanczos".format(*size)
        + ":dithering=none:custom_shader_path=chain.glsl"
    )
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "warning", "-init_hw_device", "vulkan"]
    command += ["-i", source, "-vf", placebo, "placebo.y4m"]
    return last_planes(folder / "placebo.y4m") if _succeeds(command, folder) else None


def by_mpv(source, shaders, size, folder, environment):
    """A screenshot of `--vo=gpu`. None if it fails."""
    (folder / "screenshot.lua").write_text(_SCREENSHOT)
    command = ["mpv", source, "--no-config", "--vo=gpu", "--gpu-context=x11egl", "--gpu-sw=yes"]
    command += ["--geometry={}x{}".format(*size), "--no-keepaspect", "--no-osc", "--osd-level=0"]
    command += ["--scale=lanczos", "--cscale=lanczos", "--dscale=lanczos", "--dither=no"]
    command += ["--correct-downscaling", "--sigmoid-upscaling", "--fbo-format=rgba16f"]
    command += ["--pause", "--start=#2", "--script=screenshot.lua", "--msg-level=all=error"]
    command += [f"--glsl-shaders-append={path}" for path in shaders]
    if not _succeeds(command, folder, env=environment, timeout=MPV_SECONDS):
        return None
    rgb = np.asarray(Image.open(folder / "mpv.png").convert("RGB")) / 255
    return list(np.moveaxis(np.rint(rgb @ _BT601.T + [16, 128, 128]).astype(np.uint8), 2, 0))
