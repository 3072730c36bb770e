"""The `gpu` engine and the window's drawing. Only this package imports moderngl."""
