"""From edges to diagnoses and the differential network. Arrays only."""
