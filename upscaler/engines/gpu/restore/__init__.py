"""`restore` in shaders: motion estimation and the networks."""
