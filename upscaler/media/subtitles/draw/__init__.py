"""Cues as pictures over a frame."""
