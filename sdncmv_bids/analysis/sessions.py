"""Turn two sessions of each person into the rows of an ordinary analysis."""

from dataclasses import replace

import numpy as np

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.edge_set import EdgeSet


def compare_sessions(scans: EdgeSet, design: StudyDesign) -> tuple[EdgeSet, StudyDesign]:
    """Return the edges and the design that analyse each person's change.

    Parameters
    ----------
    scans : EdgeSet
        Two rows for each person: the earlier session, then the later one.
    design : StudyDesign
        One row for each person. With the outcome `Change`, it asks whether there is a change: `y`
        is not used, and the covariates are changes too, such as that in head motion. With any
        other, it asks whether the change depends on `y`.

    Returns
    -------
    edges : EdgeSet
    design : StudyDesign
        Both for `analyse` or `compare_networks`.

    Examples
    --------
    >>> from sdncmv_bids import Change
    >>> scans = EdgeSet({"clime": np.array([[1.0], [4.0], [2.0], [3.0]])})
    >>> compare_sessions(scans, StudyDesign([1, 0]))[0].of_kind("clime").tolist()
    [[3.0], [1.0]]
    >>> compare_sessions(scans, StudyDesign([1, 1], Change()))[1].y.tolist()
    [1.0, 0.0, 1.0, 0.0]
    """
    if len(scans) != 2 * len(design):
        raise DataError(f"{len(design)} people need {2 * len(design)} scans, and got {len(scans)}.")
    earlier, later = scans.own_rows().reshape(-1, 2).T
    if not design.outcome.mirrored:
        return replace(scans, rows=later, baseline=earlier), design
    rows = np.column_stack([later, earlier])
    return replace(scans, rows=rows.ravel(), baseline=rows[:, ::-1].ravel(), scale=0.5), mirrored(
        design
    )


def mirrored(design: StudyDesign) -> StudyDesign:
    """Return the design of a `Change` with two rows for each person: half their change, and minus it."""
    signs = np.tile([0.5, -0.5], len(design))
    twice = replace(design, families=design.family_codes()).take(np.arange(len(signs)) // 2)
    return replace(
        twice,
        y=signs + 0.5,
        covariates=None if twice.covariates is None else twice.covariates * signs[:, None],
        motion=None if twice.motion is None else twice.motion * signs,
    )
