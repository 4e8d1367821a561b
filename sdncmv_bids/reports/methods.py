"""A methods paragraph, with references, from the settings that were really used."""

from collections.abc import Sequence
from pathlib import Path

from sdncmv_bids.files.writing import write_text
from sdncmv_bids.inference.confounding import GAPS_ADJUSTED_AT
from sdncmv_bids.inference.networks import LEVEL, SHUFFLES
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.outputs.summary import Summary
from sdncmv_bids.reports.cautions import counted
from sdncmv_bids.reports.participant_methods import (
    PARTICIPANT_REFERENCES,
    participant_methods,
    participant_text,
)

_REFERENCES = PARTICIPANT_REFERENCES | {
    "Benjamini and Hochberg 1995": "Controlling the false discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.",
    "Besag and Clifford 1991": "Sequential Monte Carlo p-values. Biometrika 78, 301-304.",
    "Chen et al. 2022": "Simultaneous differential network analysis and classification for matrix-variate data with application to brain connectivity. Biostatistics 23(3), 967-989. doi:10.1093/biostatistics/kxab007.",
    "Hand and Till 2001": "A simple generalisation of the area under the ROC curve for multiple class classification problems. Machine Learning 45, 171-186.",
    "Johnson et al. 2007": "Adjusting batch effects in microarray expression data using empirical Bayes methods. Biostatistics 8, 118-127.",
    "Price et al. 1995": "Pairwise neural network classifiers with probabilistic outputs. Advances in Neural Information Processing Systems 7, 1109-1116.",
    "Simes 1986": "An improved Bonferroni procedure for multiple tests of significance. Biometrika 73, 751-754.",
    "Winkler et al. 2015": "Multi-level block permutation. NeuroImage 123, 253-268.",
    "Zalesky et al. 2010": "Network-based statistic: identifying differences in brain networks. NeuroImage 53, 1197-1207.",
    "Zou and Hastie 2005": "Regularization and variable selection via the elastic net. Journal of the Royal Statistical Society B 67, 301-320.",
}  # fmt: skip
_KINDS = {
    "clime": "Fisher-transformed partial correlations",
    "correlation": "Fisher-transformed correlations",
    "tangent": "tangent-space edges of Ledoit-Wolf covariances",
    "log-correlation": "edges of the matrix logarithm of (R + I) / 2",
    "auto": "Fisher-transformed partial correlations",
}


def group_methods(summary: Summary) -> list[str]:
    first = participant_text(summary.settings.participant, summary.nodes, summary.spaces)
    if summary.applied:
        return [
            first,
            f"{_design_text(summary)}A saved model was applied without retraining. {_model_text(summary)}",
        ]
    return [
        first,
        _design_text(summary) + _tests_text(summary),
        f"{_model_text(summary)} {_inference_text(summary)}",
    ]


def references(paragraphs: Sequence[str]) -> list[str]:
    text = " ".join(paragraphs)
    return [f"{name}. {title}" for name, title in sorted(_REFERENCES.items()) if name in text]


def write_participant_citation(output_dir: Path, record: Record, anew: bool) -> None:
    """Unless networks were made `anew`, a group analysis's fuller text still holds."""
    if anew or not _citation_file(output_dir).exists():
        _write(output_dir, [participant_methods(record)])


def write_group_citation(output_dir: Path, summary: Summary) -> None:
    _write(output_dir, group_methods(summary))


def _citation_file(output_dir: Path) -> Path:
    return output_dir / "logs" / "CITATION.md"


def _write(output_dir: Path, paragraphs: Sequence[str]) -> None:
    cited = "\n".join(f"- {each}" for each in references(paragraphs))
    safe = (text.replace("<", "&lt;").replace("[", r"\[") for text in paragraphs)
    write_text(
        _citation_file(output_dir), "\n\n".join(["# Methods", *safe, "## References", cited]) + "\n"
    )


def _model_text(summary: Summary) -> str:
    recipe, used, design = summary.recipe, summary.recipe.ensemble, summary.design
    kind = "logistic" if summary.outcome.logistic else "linear"
    tuning = (
        "by out-of-bag deviance"
        if used.tuning == "out-of-bag"
        else "by cross-validation in each resample"
    )
    text = (
        f"Following SDNCMV (Chen et al. 2022), {used.n_bootstrap} elastic-net {kind} models (Zou "
        f"and Hastie 2005; L1 share {used.l1_ratio:g}) were fitted to bootstrap resamples of the "
        f"{'standardised' if used.scale_edges else 'centred'} {_KINDS[recipe.connectivity]}, "
        f"each screened to its {100 * used.screen_fraction:g}% most associated edges, with the "
        f"penalty chosen {tuning}."
    )
    if recipe.connectivity == "auto":
        text += (
            " Ridge models on tangent-space and log-correlation edges were blended with this one, "
            "by their held-out performance in the training people."
        )
    if names := [each.name for each in design.covariates]:
        text += f" Unpenalised covariates were {', '.join(names)}."
    if design.site_column:
        combat = "ComBat (Johnson et al. 2007) and then by " * (recipe.harmonise == "combat")
        text += (
            f" Site effects ({design.site_column}) were estimated in the training people, with the "
            f"outcome and covariates in the design, and removed by {combat}centring."
        )
    if len(summary.people.groups) > 2:
        return (
            f"{text} Each pair of groups had its own calibrated model, and their probabilities were "
            "coupled (Price et al. 1995). The AUC is the mean over pairs (Hand and Till 2001)."
        )
    if design.groups and used.majority_vote:
        return f"{text} The diagnosis was the majority vote."
    weighted = "Groups were weighted equally, and the" if design.groups else "The"
    return f"{text} {weighted} mean prediction was calibrated out of bag."


def _inference_text(summary: Summary) -> str:
    used = summary.recipe
    repeats = f", repeated {used.cv_repeats} times" if used.cv_repeats > 1 else ""
    shuffles = (
        f", and tested against up to {used.permutations} reruns on shuffled labels, stopped once ten had done as well (Besag and Clifford 1991)"
        if used.permutations
        else ""
    )
    added = (
        " What the scans add to the covariates was judged by a score test of the edges' part of "
        "the held-out predictions."
    ) * (summary.added_value_p is not None)
    across = (
        " Across groups, Simes's test (Simes 1986) combined each pair and each group against the rest."
    ) * (len(summary.people.groups) > 2)
    return (
        f"Performance in {summary.people.labelled} people was estimated by {used.cv_folds}-fold "
        f"cross-validation of the whole procedure{repeats}{shuffles}.{added} An edge was confirmed "
        f"when more than {used.edge_threshold:.0%} of the models kept it and a saddlepoint score "
        f"test was significant at a false discovery rate of {used.edge_fdr:g} over all edges "
        f"(Benjamini and Hochberg 1995).{across}"
    )


def _design_text(summary: Summary) -> str:
    design, text = summary.design, ""
    if design.sessions:
        text += (
            "Each person's edges in session {} were subtracted from those in session {}. ".format(
                *design.sessions
            )
        )
        text += (
            "The mean change was tested by swapping each person's sessions. "
            * summary.outcome.mirrored
        )
    if design.family_column:
        text += (
            f"Relatives ({counted(summary.people.families or 0, 'family')}, by {design.family_column}) "
            "were kept together in every fold, resample and permutation (Winkler et al. 2015), and "
            "variances were adjusted for their dependence. "
        )
    if limit := summary.settings.group.get("max_mean_fd"):
        text += f"People with a mean framewise displacement above {limit:g} mm were excluded. "
    return text


def _tests_text(summary: Summary) -> str:
    recipe, design = summary.recipe, summary.design
    nuisance = [*(each.name for each in design.covariates), *filter(None, [design.site_column])]
    if (
        gaps := (summary.differences or {}).get("missing nodes")
    ) and gaps.p_value <= GAPS_ADJUSTED_AT:
        nuisance.append("the number of missing edges")
    adjusted = f" All tests were adjusted for {', '.join(nuisance)}." * bool(nuisance)
    derived = " (derived from the mean correlations by Ward's method)" * bool(
        summary.derived_modules
    )
    return (
        "An overall test took the smallest p value among the summed and the largest association of "
        f"three kinds of edge ({_KINDS[recipe.connectivity]}, correlations and log-correlations), "
        f"calibrated on {SHUFFLES} shuffles, and nothing was claimed unless it was at most {LEVEL}. "
        f"Regions and pairs of modules{derived} were tested by the summed squared association of "
        "their log-correlation edges against random sign flips, and full correlations by a score "
        f"test, each at a false discovery rate of {recipe.edge_fdr:g}. Subnetworks of correlations "
        f"(t > {recipe.subnetwork_threshold:g}) were tested in both directions with the network-based "
        f"statistic (Zalesky et al. 2010).{adjusted} Replication was judged between random halves "
        "of the people."
    )
