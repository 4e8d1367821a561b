"""One reader for each kind of run, from its files to its clean series."""
