"""A long job as chunks: resuming it, and spreading it over a cluster."""
