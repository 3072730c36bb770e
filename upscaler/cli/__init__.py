"""The command line: its commands, flags, config.toml and printing."""
