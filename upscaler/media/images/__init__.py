"""Still pictures in and out of files."""
