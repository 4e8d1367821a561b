"""Atlases as files, and which column is which node."""
