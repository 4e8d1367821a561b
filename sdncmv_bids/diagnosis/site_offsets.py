"""Give back to each site what its mean owed to the outcome and the covariates.

Centring a site's edges also takes out its mix of people: at a site with patients only, the whole
diagnosis. A site's own effect is its mean less that mix times the effect within sites. The model is
linear in the edges, so that is needed only along its score. The slopes there come from people whom
the members did not see, as those of the training people would pass noise off as an effect.
"""

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign

# In standard errors: 1.96, with the doubled variance of held-out scores. Below it a slope is noise,
# which would let a site's share of patients pass for skill.
_BELIEVED_ABOVE = 1.96 * np.sqrt(2)


def site_offsets(held_out: Floats, design: StudyDesign) -> Floats | None:
    """Return what to add to the edges' score at each site, from each person's `held_out` score."""
    if design.sites is None:
        return None
    codes, terms = design.site_codes(), np.column_stack([design.y, design.covariate_matrix()])
    terms = (terms - terms.mean(axis=0)) / terms.std(axis=0).clip(1e-12)
    members, seen = np.eye(codes.max() + 1)[codes], np.isfinite(held_out)
    both = np.column_stack([held_out, terms])[seen]
    both -= members[seen] @ np.linalg.lstsq(members[seen], both)[0]
    score, varying = both[:, 0], both[:, 1:].round(12)
    freedom = seen.sum() - members.shape[1] - terms.shape[1]
    if freedom < 2:
        return None
    solver = np.linalg.pinv(varying, 1e-8)
    slopes = solver @ score
    residuals = score - varying @ slopes
    related = design.take(seen).design_effect()(solver * residuals).clip(1)
    errors = np.sqrt(related * np.square(solver).sum(axis=1) * (residuals @ residuals) / freedom)
    mix = members.T @ terms / members.sum(axis=0)[:, None]
    return mix @ np.where(np.abs(slopes) > _BELIEVED_ABOVE * errors, slopes, 0)
