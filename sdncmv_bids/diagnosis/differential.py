"""The address that version 0.1 gave `differential_network`, which lives in `analysis/`."""

from importlib import import_module

differential_network = import_module("sdncmv_bids.analysis.differential").differential_network
