"""What each method does, as data that either engine can run. Pure."""
