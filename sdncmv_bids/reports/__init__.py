"""Figures and pages, drawn from files already written."""
