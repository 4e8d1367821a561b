"""One reader for each kind of file that a run can come in."""
