"""The Nipype graphs, their thin interfaces, and how a graph is run."""

import os

# Nipype asks a telemetry server for news unless this is set before it is imported.
os.environ["NIPYPE_NO_ET"] = "1"
