"""From series to networks and edges. Arrays only."""
