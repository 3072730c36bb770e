"""The parts of Matroska, MP4, MPEG streams and DV that FFmpeg keeps to itself."""
