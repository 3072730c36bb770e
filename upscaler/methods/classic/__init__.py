"""The methods that need no weights and no user file."""
