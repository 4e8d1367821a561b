"""The paper's scenarios and the demo cohort."""

from sdncmv_bids.simulate.scenarios import Simulation, simulate_scenario

__all__ = ["Simulation", "simulate_scenario"]
