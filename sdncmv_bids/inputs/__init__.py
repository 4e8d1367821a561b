"""Readers of what other tools and people wrote."""
