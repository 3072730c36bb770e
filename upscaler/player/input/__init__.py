"""Keys, the commands that they run, and the mouse."""
