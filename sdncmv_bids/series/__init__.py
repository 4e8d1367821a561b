"""From voxels to clean region series. Arrays only."""
