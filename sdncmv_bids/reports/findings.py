"""A group summary in plain words: the answer first, then what could mislead."""

from collections.abc import Mapping, Sequence
from typing import Any

from sdncmv_bids.evaluation.cross_validation import OURS, WITHIN_SITE
from sdncmv_bids.evaluation.metrics import chance_level, main_metric
from sdncmv_bids.inputs.phenotypes.confounders import trait_of

Summary = Mapping[str, Any]

NOTICE = "These results are for research. They are not a clinical diagnosis."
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


def with_findings(summary: Summary, notes: Sequence[str] = ()) -> dict[str, Any]:
    """`summary`, led by its `headline`, whether anything was `found`, and its `warnings`."""
    notes = [*_exclusion_warnings(summary), *notes]
    if "applied" in summary:
        headline, warnings = _applied(summary)
        return {"headline": headline, "warnings": [*warnings, *notes], "notice": NOTICE, **summary}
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
    return {
        "headline": " ".join(sentences),
        "found": any(found.values()),
        "warnings": [*warnings, *notes],
        "notice": NOTICE,
        **summary,
    }


def evidence(summary: Summary) -> dict[str, bool]:
    return {
        "edges": summary["edges"]["confirmed"] > 0,
        "modules": summary["modules"]["significant"] > 0,
        "network": summary["network_p_value"] <= LEVEL,
        "prediction": _passes_its_test(summary) and not _does_as_well(summary, "covariates"),
    }


def contrast(summary: Summary) -> str:
    if groups := summary["design"]["groups"]:
        return f"{'/'.join(groups['case'])} against {'/'.join(groups['control'])}"
    return str(summary["design"]["column"])


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun if number == 1 else {'person': 'people'}.get(noun, noun + 's')}"


def _is_binary(summary: Summary) -> bool:
    return summary["design"]["groups"] is not None


def _metric(summary: Summary) -> str:
    return main_metric(_is_binary(summary))


def _own_scores(summary: Summary) -> Summary:
    """With sites, only skill within them is skill beyond them."""
    return dict(summary["performance"].get(WITHIN_SITE) or summary["performance"][OURS])


def _score(summary: Summary) -> str:
    metric, ours = _metric(summary), _own_scores(summary)
    name = "AUC" if _is_binary(summary) else "correlation"
    text = f"{name} {ours[metric]:.2f}"
    text += " with the covariates" * bool(summary["design"]["covariates"])
    text += " within sites" * (WITHIN_SITE in summary["performance"])
    text += f", 95% interval {ours[metric + '_low']:.2f} to {ours[metric + '_high']:.2f}"
    if p_value := summary["performance"][OURS].get("p_value"):
        text += f", permutation p = {p_value:.3g}"
    if "added_value_p" in summary and not _has_permutation_test(summary):
        text += f"; p = {summary['added_value_p']:.2g} for what the scans add"
    return text


def _passes_its_test(summary: Summary) -> bool:
    """Permutations decide where there are enough. Otherwise the interval, and what scans add."""
    if _has_permutation_test(summary):
        return bool(summary["performance"][OURS]["p_value"] <= LEVEL)
    low = _own_scores(summary)[f"{_metric(summary)}_low"] or -1
    return bool(
        low > chance_level(_is_binary(summary)) and summary.get("added_value_p", 0) <= LEVEL
    )


def _has_permutation_test(summary: Summary) -> bool:
    """With fewer shuffles, no result could reach the level."""
    return (
        "applied" not in summary and summary["settings"]["group"]["permutations"] + 1 >= 1 / LEVEL
    )


def _edges_sentence(summary: Summary) -> str:
    confirmed, pairs = summary["edges"]["confirmed"], summary["modules"]["significant"]
    rate, p_value = summary["settings"]["group"]["edge_fdr"], summary["network_p_value"]
    one, many = (
        ("differs", "differ") if _is_binary(summary) else ("follows the score", "follow the score")
    )
    edges = f"{counted(confirmed, 'connection')} {one if confirmed == 1 else many}"
    edges = edges if confirmed else f"No single connection reliably {one}"
    modules = f", {'as' if confirmed else 'but'} {counted(pairs, 'module pair')} {'does' if pairs == 1 else 'do'}"
    whole = one if p_value <= LEVEL else "shows no significant effect"
    return (
        f"{edges} at a false discovery rate of {100 * rate:g}%{modules if pairs else ''}; the "
        f"network as a whole {whole} (p = {p_value:.2g})."
    )


def _skill_sentence(summary: Summary, skilled: bool) -> str:
    if _own_scores(summary)[_metric(summary)] is None:
        return "The outcome does not vary within any site, so no skill beyond site can be shown."
    groups = summary["design"]["groups"]
    task = f"predict {contrast(summary)}"
    if groups:
        task = f"tell {'/'.join(groups['case'])} from {'/'.join(groups['control'])}"
    baseline = "the covariates alone" if summary["design"]["covariates"] else "chance"
    baseline += ", beyond site" * bool(summary["design"]["site_column"])
    people = counted(summary["people"]["labelled"], "person")
    return (
        f"The scans {'' if skilled else 'were not shown to '}{task} better than {baseline} "
        f"({_score(summary)}; cross-validated in {people})."
    )


def _does_as_well(summary: Summary, rival: str) -> bool:
    scores, metric = summary["performance"], _metric(summary)
    return rival in scores and scores[rival][metric] >= scores[OURS][metric] - _AS_WELL


def _rival_warnings(summary: Summary) -> list[str]:
    scores, metric = summary["performance"], _metric(summary)
    chance = chance_level(_is_binary(summary))
    return [
        f"{subject} as well as the networks ({'AUC' if metric == 'auc' else metric} "
        f"{scores[rival][metric]:.2f} against {scores[OURS][metric]:.2f})."
        for rival, subject in _RIVALS.items()
        if _does_as_well(summary, rival) and scores[rival][metric] > chance + _AS_WELL
    ]


def _difference_warnings(summary: Summary) -> list[str]:
    adjusted = {trait_of(each["name"]) for each in summary["design"]["covariates"]}
    opening = "The groups differ in" if _is_binary(summary) else f"{contrast(summary)} goes with"
    return [
        f"{opening} {trait} ({test['detail']}; p = {test['p_value']:.2g}). "
        + ("The analysis adjusts for it." if trait in adjusted else _REMEDIES[trait])
        for trait, test in summary["differences"].items()
        if (test["p_value"] or 0) <= LEVEL and trait != trait_of(summary["design"]["column"])
    ]


def _exclusion_warnings(summary: Summary) -> list[str]:
    excluded, analysed = summary["people"]["excluded"], summary["people"]["analysed"]
    if not excluded:
        return []
    return [
        f"{excluded:,} of {excluded + analysed:,} people {'is' if excluded == 1 else 'are'} left "
        "out. exclusions.tsv says why."
    ]


def _applied(summary: Summary) -> tuple[str, list[str]]:
    people, applied, warnings = summary["people"]["analysed"], summary["applied"], []
    subject = contrast(summary) if _is_binary(summary) else applied["outcome"]
    headline = f"A saved model of {subject} was applied to {counted(people, 'person')}. "
    if OURS in summary["performance"]:
        known = "outcome" if subject == contrast(summary) else contrast(summary)
        headline += (
            f"In the {applied['scored']} new people with a known {known}: {_score(summary)}."
        )
    else:
        headline += "How well it does here is unknown, as too few new people have a known outcome."
    if summary.get("added_value_p", 0) > LEVEL:
        warnings.append("Here the scans were not shown to add anything to the model's covariates.")
    if seen := applied["in_training"]:
        warnings.append(
            f"{counted(seen, 'person')} here also trained the model, and cannot test it."
        )
    return headline, warnings
