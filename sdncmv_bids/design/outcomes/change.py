"""Whether connections changed between two sessions of the same people."""

from dataclasses import dataclass

import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes.base import Association, Wording
from sdncmv_bids.design.outcomes.two_groups import TwoGroups


@dataclass(frozen=True)
class Change(TwoGroups):
    """The later session, as the case, against the earlier one.

    Each person has two rows, one after the other: their later and their earlier scan, less the
    mean of both. The rows are one family, and a shuffle swaps them or leaves them.
    `compare_sessions` makes those rows.

    Parameters
    ----------
    case : str, default="later"
    control : str, default="earlier"
        The sessions' names.

    Examples
    --------
    >>> Change("post", "pre").wording().signs
    ('Higher at post', 'Lower at post')
    """

    case: str = "later"
    control: str = "earlier"

    mirrored, table = True, ""

    def wording(self) -> Wording:
        return Wording(
            contrast=f"Session {self.case} against {self.control}",
            task=f"tell a person's session {self.case} from their session {self.control}",
            effect=("changes", "change"),
            effect_on_change=("changes", "change"),
            signs=(f"Higher at {self.case}", f"Lower at {self.case}"),
            imbalance="The sessions differ in",
        )

    def association(self, trait: pd.Series, y: Floats) -> Association:
        """Test a trait that is each person's change, such as that in head motion."""
        return Association(stats.wilcoxon(trait).pvalue, f"mean change {trait.mean():.3g}")
