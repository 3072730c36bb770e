"""Scaling frames into the window, and what is drawn over them."""
