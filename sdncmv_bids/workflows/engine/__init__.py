"""How any graph is run: plugins, working folders and progress."""
