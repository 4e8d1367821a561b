"""A group summary in plain words: the answer first, then what could mislead."""

from collections.abc import Sequence
from dataclasses import replace

from sdncmv_bids.evaluation.cross_validation import OURS, WITHIN_SITE
from sdncmv_bids.inputs.phenotypes.confounders import trait_of
from sdncmv_bids.outputs.summary import Applied, Skill, Summary

NOTICE = Summary.notice
LEVEL = 0.05

_AS_WELL = 0.02  # A model within this of ours does as well.
_RIVALS = {
    "covariates": "The covariates alone do",
    "motion": "Head motion alone does",
    "site": "Site alone does",
}
_REMEDIES = {
    "age": "Unless age is the question, name it in --covariates.",
    "sex": "Unless sex is the question, name it in --covariates.",
    "head motion": "Motion changes connectivity: try a stricter --fd-threshold, or --covariates mean_fd.",
    "missing nodes": "Gaps are filled with the training mean, but check the coverage of the scans.",
}


def with_findings(summary: Summary, notes: Sequence[str] = ()) -> Summary:
    """Return `summary` with its `headline`, whether anything was `found`, and its `warnings`."""
    if excluded := summary.people.excluded:
        count = f"{excluded:,} of {excluded + summary.people.analysed:,} people"
        notes = [
            f"{count} {'is' if excluded == 1 else 'are'} left out. exclusions.tsv says why.",
            *notes,
        ]
    if summary.applied:
        headline, warnings = _applied(summary, summary.applied)
        return replace(summary, headline=headline, warnings=[*warnings, *notes])
    found = evidence(summary)
    sentences = [_edges_sentence(summary), _skill_sentence(summary, found["prediction"])]
    if not any(found.values()):
        sentences.insert(0, "Nothing was found.")
    elif not found["edges"] and found["prediction"]:
        sentences.reverse()
    warnings = [*_rival_warnings(summary), *_difference_warnings(summary)]
    if sum(found.values()) == 1:
        warnings.append(
            "Only one of the four kinds of test found anything (edges, modules, the whole network, "
            "prediction). Chance can do that: treat it as a lead to replicate."
        )
    headline, warnings = " ".join(sentences), [*warnings, *notes]
    return replace(summary, headline=headline, found=any(found.values()), warnings=warnings)


def evidence(summary: Summary) -> dict[str, bool]:
    assert summary.edges and summary.modules and summary.network_p_value
    return {
        "edges": summary.edges.confirmed > 0,
        "modules": summary.modules.significant > 0,
        "network": summary.network_p_value <= LEVEL,
        "prediction": _passes_its_test(summary) and not _does_as_well(summary, "covariates"),
    }


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else {'person': 'people'}.get(noun, noun + 's')}"


def _own_skill(summary: Summary) -> Skill | None:
    """With sites, only skill within them is skill beyond them."""
    return summary.skill(WITHIN_SITE if WITHIN_SITE in summary.performance else OURS)


def _score(summary: Summary, own: Skill) -> str:
    text = f"{summary.outcome.metric_name} {own.value:.2f}"
    text += " with the covariates" * bool(summary.design.covariates)
    text += " within sites" * (WITHIN_SITE in summary.performance)
    text += f", 95% interval {own.low:.2f} to {own.high:.2f}"
    if (ours := summary.skill(OURS)) and ours.p_value:
        text += f", permutation p = {ours.p_value:.3g}"
    if summary.added_value_p is not None and not _has_permutation_test(summary):
        text += f"; p = {summary.added_value_p:.2g} for what the scans add"
    return text


def _passes_its_test(summary: Summary) -> bool:
    """Permutations decide where there are enough. Otherwise the interval, and what scans add."""
    ours, own = summary.skill(OURS), _own_skill(summary)
    if _has_permutation_test(summary):
        return bool(ours and ours.p_value and ours.p_value <= LEVEL)
    return bool(own and own.low > summary.outcome.chance and (summary.added_value_p or 0) <= LEVEL)


def _has_permutation_test(summary: Summary) -> bool:
    """With fewer shuffles, no result could reach the level."""
    return not summary.applied and summary.recipe.permutations + 1 >= 1 / LEVEL


def _edges_sentence(summary: Summary) -> str:
    assert summary.edges and summary.modules and summary.network_p_value
    confirmed, pairs = summary.edges.confirmed, summary.modules.significant
    (one, many), p_value = summary.outcome.wording().effect, summary.network_p_value
    edges = f"{counted(confirmed, 'connection')} {one if confirmed == 1 else many}"
    edges = edges if confirmed else f"No single connection reliably {one}"
    modules = f", {'as' if confirmed else 'but'} {counted(pairs, 'module pair')} {'does' if pairs == 1 else 'do'}"
    whole = one if p_value <= LEVEL else "shows no significant effect"
    return (
        f"{edges} at a false discovery rate of {100 * summary.recipe.edge_fdr:g}%"
        f"{modules if pairs else ''}; the network as a whole {whole} (p = {p_value:.2g})."
    )


def _skill_sentence(summary: Summary, skilled: bool) -> str:
    if (own := _own_skill(summary)) is None:
        return "The outcome does not vary within any site, so no skill beyond site can be shown."
    baseline = "the covariates alone" if summary.design.covariates else "chance"
    baseline += ", beyond site" * bool(summary.design.site_column)
    task, people = summary.outcome.wording().task, counted(summary.people.labelled, "person")
    return (
        f"The scans {'' if skilled else 'were not shown to '}{task} better than {baseline} "
        f"({_score(summary, own)}; cross-validated in {people})."
    )


def _does_as_well(summary: Summary, rival: str) -> bool:
    theirs, ours = summary.skill(rival), summary.skill(OURS)
    return bool(theirs and ours and theirs.value >= ours.value - _AS_WELL)


def _rival_warnings(summary: Summary) -> list[str]:
    outcome, ours = summary.outcome, summary.skill(OURS)
    return [
        f"{subject} as well as the networks ({outcome.metric_name} {theirs.value:.2f} against "
        f"{ours.value:.2f})."
        for rival, subject in _RIVALS.items()
        if ours and (theirs := summary.skill(rival)) and _does_as_well(summary, rival)
        if theirs.value > outcome.chance + _AS_WELL
    ]


def _difference_warnings(summary: Summary) -> list[str]:
    adjusted = {trait_of(each.name) for each in summary.design.covariates}
    return [
        f"{summary.outcome.wording().imbalance} {trait} ({test.detail}; p = {test.p_value:.2g}). "
        + ("The analysis adjusts for it." if trait in adjusted else _REMEDIES[trait])
        for trait, test in (summary.differences or {}).items()
        if test.p_value <= LEVEL and trait != trait_of(summary.design.column)
    ]


def _applied(summary: Summary, applied: Applied) -> tuple[str, list[str]]:
    contrast, warnings = summary.outcome.wording().contrast, []
    subject = contrast if summary.design.groups else applied.outcome
    people = counted(summary.people.analysed, "person")
    headline = f"A saved model of {subject} was applied to {people}. "
    if own := _own_skill(summary):
        known = "outcome" if subject == contrast else contrast
        headline += (
            f"In the {applied.scored} new people with a known {known}: {_score(summary, own)}."
        )
    else:
        headline += "How well it does here is unknown, as too few new people have a known outcome."
    if (summary.added_value_p or 0) > LEVEL:
        warnings.append("Here the scans were not shown to add anything to the model's covariates.")
    if seen := applied.in_training:
        warnings.append(
            f"{counted(seen, 'person')} here also trained the model, and cannot test it."
        )
    return headline, warnings
