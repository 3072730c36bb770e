"""From checked options and a frame or a still to a plan for an engine."""
