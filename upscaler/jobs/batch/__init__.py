"""Several inputs in one run: which titles, and a name for each output."""
