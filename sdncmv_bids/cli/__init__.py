"""Arguments to settings, errors to exit codes, and the Boutiques descriptor."""
