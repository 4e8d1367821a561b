"""Take breathing out of the motion parameters, where it passes for movement of the head."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError

logger = logging.getLogger(__name__)

_ORDER = 4


def without_breathing(band: Sequence[float], repetition_time: float, motion: Floats) -> Floats:
    """Return volumes x parameters without the `band`, in breaths a minute, and with no delay.

    Breathing that is faster than the Nyquist rate shows at a lower one, and is removed there.
    """
    nyquist = 30 / repetition_time
    low, high = np.array(band) / nyquist
    if np.floor(high / 2) >= np.ceil(low / 2):
        raise DataError(
            f"At a TR of {repetition_time:g} s, breathing at {band[0]:g} to {band[1]:g} a minute "
            "cannot be told from slow movement of the head. Narrow --motion-filter, or drop it."
        )
    edges = sorted(1 - abs(edge % 2 - 1) for edge in (low, high))
    reaches_nyquist = np.floor(high) >= np.ceil(low)
    if high > 1:
        logger.warning(
            "At a TR of %g s, the band of --motion-filter shows at %.3g to %.3g a minute, and is "
            "removed there. Real movement at those rates goes with it.",
            *(repetition_time, edges[0] * nyquist, (1 if reaches_nyquist else edges[1]) * nyquist),
        )
    sections = (
        butter(_ORDER, edges[0], "lowpass", output="sos")
        if reaches_nyquist
        else butter(_ORDER, edges, "bandstop", output="sos")
    )
    return sosfiltfilt(sections, motion, axis=0, padlen=len(motion) - 1)
