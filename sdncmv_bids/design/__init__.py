"""Who is compared, and who belongs together. Arrays only."""
