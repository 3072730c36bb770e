"""Finding inputs in folders, and the one way to open them for playing or converting."""
