"""Running mpv user shaders."""
