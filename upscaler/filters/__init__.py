"""Source filters: whole frames in, whole frames out, before any scaling."""
