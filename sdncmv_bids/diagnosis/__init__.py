"""Learning a diagnosis from edges: the ensemble and its solvers. Arrays only."""
