"""Nipype interfaces: two for a lab's own workflows, and those that the app's graph is made of."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# Nipype asks a telemetry server for news unless this is set before it is imported.
os.environ["NIPYPE_NO_ET"] = "1"

if TYPE_CHECKING:
    from sdncmv_bids.interfaces.network import EstimateNetwork
    from sdncmv_bids.interfaces.series import ExtractSeries

__all__ = ["EstimateNetwork", "ExtractSeries"]

# Imported on first use, as the group level needs neither.
_HOMES = {"EstimateNetwork": "network", "ExtractSeries": "series"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
