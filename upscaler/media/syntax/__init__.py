"""The bytes of formats, for what FFmpeg or PyAV does not pass on or does not write."""
