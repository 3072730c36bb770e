"""Planning an output's codecs and tracks, encoding, and muxing."""
