"""Finding a dataset's runs, and pairing their files."""
