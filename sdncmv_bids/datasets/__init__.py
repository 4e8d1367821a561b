"""Everything that knows a file name."""
