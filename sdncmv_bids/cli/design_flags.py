"""Combinations of the group level's flags that cannot be done, refused by name."""

from sdncmv_bids.errors import UsageError
from sdncmv_bids.settings import Settings

MAX_GROUPS = 8


def check_design_flags(settings: Settings) -> None:
    cohort, analysis = settings.cohort, settings.analysis
    sides, sessions = cohort.case or cohort.control, cohort.compare_sessions
    if cohort.outcome_column and (cohort.group_column or sides or cohort.groups):
        raise UsageError(
            "--outcome-column replaces --group-column, --case, --control and --groups. Drop one."
        )
    if cohort.groups and sides:
        raise UsageError("--groups replaces --case and --control. Drop one.")
    if cohort.groups and not 3 <= len(cohort.groups) <= MAX_GROUPS:
        raise UsageError(
            f"--groups takes 3 to {MAX_GROUPS} values, and got {len(cohort.groups)}. For two "
            "groups, use --case and --control."
        )
    if sessions and len(set(sessions)) != 2:
        raise UsageError("--compare-sessions takes two different sessions, the earlier first.")
    if (
        sessions
        and settings.selection.session_id
        and set(sessions) - {*settings.selection.session_id}
    ):
        raise UsageError("--session-id leaves out a session of --compare-sessions. Drop it.")
    if analysis.harmonise == "combat" and not (cohort.site_column or analysis.model):
        raise UsageError("--harmonise combat needs the sites. Name them with --site-column.")
