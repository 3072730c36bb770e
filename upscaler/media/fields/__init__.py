"""Telling progressive, interlaced and telecined video apart, and making whole pictures of each."""
