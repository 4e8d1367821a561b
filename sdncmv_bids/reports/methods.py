"""A methods paragraph, with references, from the settings that were really used."""

from collections.abc import Sequence
from pathlib import Path

from sdncmv_bids.files.writing import write_text
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.outputs.summary import Summary
from sdncmv_bids.reports.participant_methods import (
    PARTICIPANT_REFERENCES,
    participant_methods,
    participant_text,
)

_REFERENCES = PARTICIPANT_REFERENCES | {
    "Benjamini and Hochberg 1995": "Controlling the false discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.",
    "Chen et al. 2020": "Simultaneous differential network analysis and classification for high-dimensional matrix-variate data. arXiv:2005.08457.",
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
        return [first, f"A saved model was applied without retraining. {_model_text(summary)}"]
    return [first, f"{_model_text(summary)} {_inference_text(summary)}"]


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
        f"Following SDNCMV (Chen et al. 2020), {used.n_bootstrap} elastic-net {kind} models (Zou "
        f"and Hastie 2005; L1 share {used.l1_ratio:g}) were fitted to bootstrap resamples of the "
        f"{'standardised' if used.scale_edges else 'centred'} {_KINDS[recipe.connectivity]}, "
        f"each screened to its {100 * used.screen_fraction:g}% most associated edges, with the "
        f"penalty chosen {tuning}."
    )
    if recipe.connectivity == "auto":
        text += (
            " Ridge ensembles on tangent-space and log-correlation edges were blended with this "
            "one, by their out-of-bag performance."
        )
    if names := [each.name for each in design.covariates]:
        text += f" Unpenalised covariates were {', '.join(names)}."
    if design.site_column:
        text += f" Each site's mean ({design.site_column}) was learned in training and removed."
    if design.groups and used.majority_vote:
        return f"{text} The diagnosis was the majority vote."
    weighted = "Groups were weighted equally, and the" if design.groups else "The"
    return f"{text} {weighted} mean prediction was calibrated out of bag."


def _inference_text(summary: Summary) -> str:
    used = summary.recipe
    repeats = f", repeated {used.cv_repeats} times" if used.cv_repeats > 1 else ""
    shuffles = (
        f", and tested against {used.permutations} reruns on shuffled labels"
        if used.permutations
        else ""
    )
    added = (
        " What the scans add to the covariates was judged by a score test of the edges' part of "
        "the held-out predictions."
    ) * (summary.added_value_p is not None)
    modules = (
        "Pairs of modules and the whole network were"
        if summary.modules and summary.modules.tested
        else "The whole network was"
    )
    return (
        f"Performance in {summary.people.labelled} people was estimated by {used.cv_folds}-fold "
        f"cross-validation of the whole procedure{repeats}{shuffles}.{added} An edge was confirmed when "
        f"more than {used.edge_threshold:.0%} of the models kept it and a saddlepoint score test "
        f"was significant at a false discovery rate of {used.edge_fdr:g} over all edges "
        f"(Benjamini and Hochberg 1995). {modules} tested by permutation."
    )
