"""Subtitles as text and as pictures."""
