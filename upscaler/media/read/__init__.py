"""From a name to packets on one timeline, and on to whole frames and sound."""
