"""Bytes from files, disc images and drives, and pieces of them as one stream."""
