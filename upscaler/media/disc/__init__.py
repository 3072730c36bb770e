"""DVD-Video: folders and images, IFO tables, and a title as one program stream."""
