"""Tests of whether and where networks differ. Arrays only."""
