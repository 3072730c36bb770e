"""Opening a source and settling what it is."""
