"""What is played and when: the playlist, the clock and the decoding threads."""
