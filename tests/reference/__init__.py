"""Plain float64 versions of the methods, written from the equations. They share no code with
the product, and take and return one plane."""
