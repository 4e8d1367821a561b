"""The Nipype graphs, their thin interfaces, and how a graph is run."""
