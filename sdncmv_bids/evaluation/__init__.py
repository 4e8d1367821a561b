"""How well a model predicts people it never saw. Arrays only."""
