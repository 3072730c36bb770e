"""Every option, declared once for the command line, Python, config.toml and the resume key."""
