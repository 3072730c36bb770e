"""The control bar, the menu and the other things that lie over the picture."""
