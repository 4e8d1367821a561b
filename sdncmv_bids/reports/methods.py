"""A methods paragraph, with references, from the settings that were really used."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sdncmv_bids import __version__
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_text
from sdncmv_bids.inputs.atlases.parcellations import is_power
from sdncmv_bids.inputs.bids.templates import template_description
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.settings import MIN_DEGREES_OF_FREEDOM

Stated = Mapping[str, Any]

_REFERENCES = {
    "Abraham et al. 2014": "Machine learning for neuroimaging with scikit-learn. Frontiers in Neuroinformatics 8, 14.",
    "Behzadi et al. 2007": "A component based noise correction method (CompCor) for BOLD and perfusion based fMRI. NeuroImage 37, 90-101.",
    "Benjamini and Hochberg 1995": "Controlling the false discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.",
    "Cai et al. 2011": "A constrained l1 minimization approach to sparse precision matrix estimation. Journal of the American Statistical Association 106, 594-607.",
    "Chen et al. 2020": "Simultaneous differential network analysis and classification for high-dimensional matrix-variate data. arXiv:2005.08457.",
    "Esteban et al. 2019": "fMRIPrep: a robust preprocessing pipeline for functional MRI. Nature Methods 16, 111-116.",
    "Gorgolewski et al. 2011": "Nipype: a flexible, lightweight and extensible neuroimaging data processing framework in Python. Frontiers in Neuroinformatics 5, 13.",
    "Power et al. 2011": "Functional network organization of the human brain. Neuron 72, 665-678.",
    "Wang et al. 2016": "An efficient and reliable statistical method for estimating functional connectivity in large scale brain networks using partial correlation. Frontiers in Neuroscience 10, 123.",
    "Zou and Hastie 2005": "Regularization and variable selection via the elastic net. Journal of the Royal Statistical Society B 67, 301-320.",
}  # fmt: skip
_NINE = "six motion parameters and the global, white-matter and CSF signals"
_STRATEGIES = {
    "9P": _NINE,
    "24P": "six motion parameters, their derivatives and the squares of both",
    "36P": f"{_NINE}, their derivatives and the squares of both",
    "acompcor": "six motion parameters, their derivatives and aCompCor components (Behzadi et al. 2007)",
}
_COVARIANCES = {
    "sample": "sample",
    "kendall": "Kendall's tau",
    "huber": "adaptive Huber",
    "median-of-means": "median-of-means",
}
_KINDS = {
    "clime": "Fisher-transformed partial correlations",
    "correlation": "Fisher-transformed correlations",
    "tangent": "tangent-space edges of Ledoit-Wolf covariances",
    "log-correlation": "edges of the matrix logarithm of (R + I) / 2",
    "auto": "Fisher-transformed partial correlations",
}


def participant_methods(record: Record) -> str:
    series = record.series and read_json(record.file(record.series[0]).with_suffix(".json"))
    band = series.get("PassBand") if isinstance(series, dict) else None
    return _participant_text(record.settings, record.nodes, [record.space or ""], band)


def group_methods(summary: Stated) -> list[str]:
    settings = summary["settings"]
    first = _participant_text(settings["participant"], summary["nodes"], summary["spaces"], None)
    if "applied" in summary:
        return [first, f"A saved model was applied without retraining. {_model_text(summary)}"]
    return [first, f"{_model_text(summary)} {_inference_text(summary)}"]


def references(paragraphs: Sequence[str]) -> list[str]:
    text = " ".join(paragraphs)
    return [f"{name}. {title}" for name, title in _REFERENCES.items() if name in text]


def write_participant_citation(output_dir: Path, record: Record, anew: bool) -> None:
    """Unless networks were made `anew`, a group analysis's fuller text still holds."""
    if anew or not _citation_file(output_dir).exists():
        _write(output_dir, [participant_methods(record)])


def write_group_citation(output_dir: Path, summary: Stated) -> None:
    _write(output_dir, group_methods(summary))


def _citation_file(output_dir: Path) -> Path:
    return output_dir / "logs" / "CITATION.md"


def _write(output_dir: Path, paragraphs: Sequence[str]) -> None:
    cited = "\n".join(f"- {each}" for each in references(paragraphs))
    safe = (text.replace("<", "&lt;").replace("[", r"\[") for text in paragraphs)
    write_text(
        _citation_file(output_dir), "\n\n".join(["# Methods", *safe, "## References", cited]) + "\n"
    )


def _participant_text(used: Stated, nodes: int, spaces: Sequence[str], band: Any) -> str:
    atlas = (
        "the Power atlas (Power et al. 2011)"
        if is_power(used["atlas"])
        else f"the {used['atlas']} atlas"
    )
    opening = (
        f"Data were analysed with sdncmv-bids {__version__}, which builds on Nipype (Gorgolewski et "
        "al. 2011) and Nilearn (Abraham et al. 2014)."
    )
    series = f"Series of the {nodes} regions of {atlas} were taken as already denoised."
    if used["input"] == "images":
        places = " or ".join(map(_space_text, spaces))
        spheres = f"spheres of radius {used['radius']:g} mm at the" if used["spheres"] else "the"
        smoothed = (
            f", after smoothing at {used['smoothing_fwhm']:g} mm FWHM"
            if used["smoothing_fwhm"]
            else ""
        )
        series = (
            f"Images preprocessed with fMRIPrep (Esteban et al. 2019) in {places} were averaged "
            f"within {spheres} {nodes} regions of {atlas}{smoothed}; a region with under "
            f"{used['min_coverage']:.0%} usable voxels counted as missing. {_denoising_text(used, band)}"
        )
    ridge = (
        "that caps its condition number"
        if used["clime_ridge"] is None
        else f"of {used['clime_ridge']:g}"
    )
    choice = f"lambda chosen for a Dens level of {used['dens_level']:g} (Wang et al. 2016)"
    choice = f"lambda {used['clime_lambda']:g}" if used["clime_lambda"] else choice
    return (
        f"{opening} {series} Runs were standardised{', whitened in time' * used['whiten']} and "
        "joined. Each person's partial correlations were estimated with CLIME (Cai et al. 2011) "
        f"from the {_COVARIANCES[used['covariance']]} correlation matrix, with a ridge {ridge} and "
        f"{choice}."
    )


def _space_text(space: str) -> str:
    description = template_description(space)
    links = description.get("ReferencesAndLinks") or []
    about = [
        description.get("Name"),
        *list(links.values() if isinstance(links, dict) else links)[:1],
    ]
    return f"{space} space" + (f" ({'; '.join(filter(None, about))})" if any(about) else "")


def _denoising_text(used: Stated, band: Any) -> str:
    high, low = band or (used["high_pass"], used["low_pass"])
    dummies = (
        "Non-steady-state" if used["dummy_scans"] is None else f"The first {used['dummy_scans']}"
    )
    text = f"{dummies} volumes were dropped"
    if used["fd_threshold"]:
        text += (
            f", and volumes with framewise displacement above {used['fd_threshold']:g} mm were "
            "interpolated for filtering and then censored"
        )
    edges = [
        f"{name} {hertz:g} Hz" for name, hertz in (("high-pass", high), ("low-pass", low)) if hertz
    ]
    caveat = " where that is below Nyquist" if low and not band else ""
    text += ". Series and confounds were detrended"
    text += (
        f" and filtered alike (zero-phase Butterworth, {', '.join(edges)}{caveat})" if edges else ""
    )
    if regressed := [*filter(None, [_STRATEGIES.get(used["denoise"])]), *used["confounds"]]:
        text += f", and these were regressed out: {'; '.join(regressed)}"
    return f"{text}. Runs with under {used['min_time']:g} s or {MIN_DEGREES_OF_FREEDOM} degrees of freedom left were excluded."


def _model_text(summary: Stated) -> str:
    used, design = summary["settings"]["group"], summary["design"]
    kind = "logistic" if design["groups"] else "linear"
    tuning = (
        "by out-of-bag deviance"
        if used["tuning"] == "out-of-bag"
        else "by cross-validation in each resample"
    )
    text = (
        f"Following SDNCMV (Chen et al. 2020), {used['n_bootstrap']} elastic-net {kind} models (Zou "
        f"and Hastie 2005; L1 share {used['l1_ratio']:g}) were fitted to bootstrap resamples of the "
        f"{'standardised' if used['scale_edges'] else 'centred'} {_KINDS[used['connectivity']]}, "
        f"each screened to its {100 * used['screen_fraction']:g}% most associated edges, with the "
        f"penalty chosen {tuning}."
    )
    if used["connectivity"] == "auto":
        text += (
            " Ridge ensembles on tangent-space and log-correlation edges were blended with this "
            "one, by their out-of-bag performance."
        )
    if names := [each["name"] for each in design["covariates"]]:
        text += f" Unpenalised covariates were {', '.join(names)}."
    if design["site_column"]:
        text += f" Each site's mean ({design['site_column']}) was learned in training and removed."
    if design["groups"] and used["majority_vote"]:
        return f"{text} The diagnosis was the majority vote."
    weighted = "Groups were weighted equally, and the" if design["groups"] else "The"
    return f"{text} {weighted} mean prediction was calibrated out of bag."


def _inference_text(summary: Stated) -> str:
    used = summary["settings"]["group"]
    repeats = f", repeated {used['cv_repeats']} times" if used["cv_repeats"] > 1 else ""
    shuffles = (
        f", and tested against {used['permutations']} reruns on shuffled labels"
        if used["permutations"]
        else ""
    )
    added = (
        " What the scans add to the covariates was judged by a score test of the edges' part of "
        "the held-out predictions."
    ) * ("added_value_p" in summary)
    modules = (
        "Pairs of modules and the whole network were"
        if summary["modules"]["tested"]
        else "The whole network was"
    )
    return (
        f"Performance in {summary['people']['labelled']} people was estimated by {used['cv_folds']}-fold "
        f"cross-validation of the whole procedure{repeats}{shuffles}.{added} An edge was confirmed when "
        f"more than {used['edge_threshold']:.0%} of the models kept it and a saddlepoint score test "
        f"was significant at a false discovery rate of {used['edge_fdr']:g} over all edges "
        f"(Benjamini and Hochberg 1995). {modules} tested by permutation."
    )
