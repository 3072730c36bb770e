"""Makes the weights of `restore`. docs/restore.md has the commands."""
