"""Text, tables, digests and atomic writes. Knows nothing of BIDS."""
