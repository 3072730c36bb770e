"""Threads, safe output files, and what differs between operating systems."""
