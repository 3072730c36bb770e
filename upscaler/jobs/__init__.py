"""Whole jobs: stills, transcodes, chunks, batches and clusters."""
