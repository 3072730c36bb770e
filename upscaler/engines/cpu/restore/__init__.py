"""`restore` on the processor: motion estimation and the networks."""
