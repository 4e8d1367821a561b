"""The part of the methods text that says how series and networks were made."""

from collections.abc import Mapping, Sequence
from typing import Any

from sdncmv_bids import __version__
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.atlases.parcellations import is_power
from sdncmv_bids.inputs.bids.templates import template_description
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.settings import MIN_DEGREES_OF_FREEDOM

Stated = Mapping[str, Any]

PARTICIPANT_REFERENCES = {
    "Abraham et al. 2014": "Machine learning for neuroimaging with scikit-learn. Frontiers in Neuroinformatics 8, 14.",
    "Behzadi et al. 2007": "A component based noise correction method (CompCor) for BOLD and perfusion based fMRI. NeuroImage 37, 90-101.",
    "Cai et al. 2011": "A constrained l1 minimization approach to sparse precision matrix estimation. Journal of the American Statistical Association 106, 594-607.",
    "Esteban et al. 2019": "fMRIPrep: a robust preprocessing pipeline for functional MRI. Nature Methods 16, 111-116.",
    "Gorgolewski et al. 2011": "Nipype: a flexible, lightweight and extensible neuroimaging data processing framework in Python. Frontiers in Neuroinformatics 5, 13.",
    "Power et al. 2011": "Functional network organization of the human brain. Neuron 72, 665-678.",
    "Wang et al. 2016": "An efficient and reliable statistical method for estimating functional connectivity in large scale brain networks using partial correlation. Frontiers in Neuroscience 10, 123.",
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


def participant_methods(record: Record) -> str:
    series = record.series and read_json(record.file(record.series[0]).with_suffix(".json"))
    band = series.get("PassBand") if isinstance(series, dict) else None
    return participant_text(record.settings, record.nodes, [record.space or ""], band)


def participant_text(used: Stated, nodes: int, spaces: Sequence[str], band: Any = None) -> str:
    atlas = (
        "the Power atlas (Power et al. 2011)"
        if is_power(used["atlas"])
        else f"the {used['atlas']} atlas"
    )
    opening = (
        f"Data were analysed with sdncmv-bids {__version__}, which builds on Nipype (Gorgolewski et "
        "al. 2011) and Nilearn (Abraham et al. 2014)."
    )
    data = _data_text(used, f"{nodes} regions of {atlas}", spaces, band)
    ridge = (
        "that caps its condition number"
        if used["clime_ridge"] is None
        else f"of {used['clime_ridge']:g}"
    )
    choice = f"lambda chosen for a Dens level of {used['dens_level']:g} (Wang et al. 2016)"
    choice = f"lambda {used['clime_lambda']:g}" if used["clime_lambda"] else choice
    return (
        f"{opening} {data} Each person's partial correlations were estimated with CLIME (Cai et al. 2011) "
        f"from the {_COVARIANCES[used['covariance']]} correlation matrix, with a ridge {ridge} and "
        f"{choice}."
    )


def _data_text(used: Stated, regions: str, spaces: Sequence[str], band: Any) -> str:
    if used["input"] == "matrices":
        return (
            f"Correlation matrices of the {regions} were taken as given, and averaged over a scan's "
            "runs, weighted by their volumes where those were known."
        )
    series = f"Series of the {regions} were taken as already denoised."
    if used["input"] == "images":
        series = f"{_extraction_text(used, regions, spaces)} {_denoising_text(used, band)}"
    if most := used.get("max_volumes"):
        series += f" At most the first {most} kept volumes of each scan were used."
    return f"{series} Runs were standardised{', whitened in time' * used['whiten']} and joined."


def _extraction_text(used: Stated, regions: str, spaces: Sequence[str]) -> str:
    spheres = f"spheres of radius {used['radius']:g} mm at the" if used["spheres"] else "the"
    how = {
        "maps": f"fitted, volume by volume and by least squares, with the maps of the {regions}",
        "surface": f"averaged over the greyordinates of each of the {regions}",
    }.get(used.get("atlas_kind", ""), f"averaged within {spheres} {regions}")
    fwhm = used["smoothing_fwhm"]
    return (
        "Images preprocessed with fMRIPrep (Esteban et al. 2019) in "
        f"{' or '.join(map(_space_text, spaces))} were {how}"
        f"{f', after smoothing at {fwhm:g} mm FWHM' if fwhm else ''}; a region with under "
        f"{used['min_coverage']:.0%} usable voxels counted as missing."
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
    if breathing := used.get("motion_filter"):
        text = (
            f"The band of {breathing[0]:g} to {breathing[1]:g} breaths a minute was removed from the "
            f"motion parameters (zero-phase Butterworth) before any use of them. {text}"
        )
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
    own = "regressors supplied by the user" if used.get("confounds_dir") else None
    if regressed := [*filter(None, [_STRATEGIES.get(used["denoise"]), *used["confounds"], own])]:
        text += f", and these were regressed out: {'; '.join(regressed)}"
    return f"{text}. Runs with under {used['min_time']:g} s or {MIN_DEGREES_OF_FREEDOM} degrees of freedom left were excluded."
