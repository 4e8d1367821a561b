"""The participant level: its plan and its graph."""
