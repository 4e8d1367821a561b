"""What could mislead in a group summary, in plain words, each with its remedy."""

from sdncmv_bids.errors import listing
from sdncmv_bids.evaluation.cross_validation import OURS
from sdncmv_bids.inference.confounding import GAPS_ADJUSTED_AT
from sdncmv_bids.inference.networks import LEVEL
from sdncmv_bids.inputs.phenotypes.confounders import CHANGE, MOTION, VOLUMES, trait_of
from sdncmv_bids.outputs.summary import Summary

_AS_WELL = 0.02  # A model within this of ours does as well.
_PLURALS = {"person": "people", "family": "families"}
_GAPS = "missing nodes"
_RIVALS = {
    "covariates": "The covariates alone do",
    "motion": "Head motion alone does",
    "site": "Site alone does",
}
_REMEDIES = {
    "age": "Unless age is the question, name it in --covariates.",
    "sex": "Unless sex is the question, name it in --covariates.",
    MOTION: "Motion changes connectivity: try --max-mean-fd, a stricter --fd-threshold, or --covariates mean_fd.",
    VOLUMES: "Shorter scans give weaker networks, which can pass for an effect. Give everyone the same with --max-volumes at the participant level, or try --covariates volumes; if motion is the cause, --max-mean-fd.",
    _GAPS: "Gaps are filled with the training mean, but check the coverage of the scans.",
}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else _PLURALS.get(noun, noun + 's')}"


def cautions(summary: Summary) -> list[str]:
    return [*_rivals(summary), *_imbalances(summary), *outliers(summary)]


def left_out(summary: Summary) -> list[str]:
    if not (excluded := summary.people.excluded):
        return []
    count = f"{excluded:,} of {excluded + summary.people.analysed:,} people"
    return [f"{count} {'is' if excluded == 1 else 'are'} left out. exclusions.tsv says why."]


def does_as_well(summary: Summary, rival: str) -> bool:
    theirs, ours = summary.skill(rival), summary.skill(OURS)
    return bool(theirs and ours and theirs.value >= ours.value - _AS_WELL)


def outliers(summary: Summary) -> list[str]:
    if not (named := summary.quality.outliers if summary.quality else []):
        return []
    return [
        f"The scans of {listing(named)} are unlike the rest, and were analysed all the same. "
        "quality.tsv has the figures: check these scans, and leave out any that is faulty."
    ]


def _rivals(summary: Summary) -> list[str]:
    outcome, ours = summary.outcome, summary.skill(OURS)
    return [
        f"{subject} as well as the networks ({outcome.metric_name} {theirs.value:.2f} against "
        f"{ours.value:.2f})."
        for rival, subject in _RIVALS.items()
        if ours and (theirs := summary.skill(rival)) and does_as_well(summary, rival)
        if theirs.value > outcome.chance + _AS_WELL
    ]


def _imbalances(summary: Summary) -> list[str]:
    adjusted, found = {trait_of(each.name) for each in summary.design.covariates}, []
    for name, test in (summary.differences or {}).items():
        trait = name.removeprefix(CHANGE)
        if test.p_value <= LEVEL and trait != trait_of(summary.design.column):
            remedy = "The analysis adjusts for it." if trait in adjusted else _REMEDIES[trait]
            if trait == _GAPS and test.p_value <= GAPS_ADJUSTED_AT:
                remedy += " The tests of connections adjust for it; the predictions do not."
            subject = f"{summary.outcome.wording().imbalance} {trait if summary.outcome.mirrored else name}"
            found.append(f"{subject} ({test.detail}; p = {test.p_value:.2g}). {remedy}")
    return found
