"""Frames, geometry, colour and time: pure, with no input or output."""
