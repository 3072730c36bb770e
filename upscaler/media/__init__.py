"""Reading, timing, fields, discs and writing. Only this package imports av or imageio."""
