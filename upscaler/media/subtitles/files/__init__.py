"""Subtitle files: finding them, decoding their text, and reading their formats."""
