"""From packets to whole frames, and to samples."""
