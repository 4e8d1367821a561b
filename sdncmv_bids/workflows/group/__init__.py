"""The group level: its plan and its graph."""
