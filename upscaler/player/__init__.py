"""The live player: window, clock, sound, overlay and keys. Only this package imports glfw."""
