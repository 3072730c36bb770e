"""`shader`: user shaders in mpv's format."""
