"""From a name to packets on one timeline."""
