"""The window, and what the desktop is asked for."""
