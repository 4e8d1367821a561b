"""The Boutiques descriptor and the page of options, both from the flags that the parser has.

python -m sdncmv_bids.cli.descriptor     # in a checkout: rewrites both
"""

import json
from pathlib import Path
from typing import Any

from sdncmv_bids import __version__
from sdncmv_bids.cli.options import DESCRIPTION, LEVELS, POSITIONALS, Flag, flags
from sdncmv_bids.cli.parser import metavar
from sdncmv_bids.settings import SECTIONS

_OUTPUTS = {
    "derivatives": ("", "All results, as a BIDS derivative dataset."),
    "citation": ("/logs/CITATION.md", "The methods text."),
    "participant_reports": ("/sub-*.html", "A report for each person."),
    "diagnoses": ("/group/*/diagnoses.tsv", "Each person's research diagnosis."),
    "performance": ("/group/*/performance.tsv", "Cross-validated scores."),
    "edges": ("/group/*/edges.tsv", "Selected and confirmed edges."),
    "brainnet_edges": ("/group/*/*.edge", "Edge files for BrainNet Viewer."),
    "saved_model": ("/group/*/model.npz", "The model, for --model."),
    "group_report": ("/group/*/report.html", "The group report."),
}


def generated_files() -> dict[str, str]:
    return {
        "boutiques.json": json.dumps(descriptor(), indent=2) + "\n",
        "docs/options.md": options_page(),
    }


def descriptor() -> dict[str, Any]:
    kinds: dict[str, dict[str, Any]] = {
        "bids_dir": {"type": "File"},
        "analysis_level": {"value-choices": list(LEVELS)},
    }
    inputs = [_entry(name, text) | kinds.get(name, {}) for name, text in POSITIONALS.items()]
    inputs += map(_input, flags())
    return {
        "name": "sdncmv-bids",
        "tool-version": __version__,
        "schema-version": "0.5",
        "author": "The sdncmv-bids developers",
        "description": DESCRIPTION,
        "command-line": " ".join(["sdncmv-bids", *(each["value-key"] for each in inputs)]),
        "inputs": inputs,
        "output-files": [
            {
                "id": name,
                "name": name.replace("_", " "),
                "description": text,
                "path-template": f"[OUTPUT_DIR]{path}",
                "list": "*" in path,
                "optional": bool(path),
            }
            for name, (path, text) in _OUTPUTS.items()
        ],
        "error-codes": [
            {"code": 64, "description": "The options are wrong."},
            {"code": 65, "description": "An input is damaged or ambiguous."},
            {"code": 66, "description": "No input matches."},
            {"code": 73, "description": "A result cannot be written."},
        ],
        "tags": {"domain": ["neuroinformatics", "fmri"], "application-type": "bids"},
    }


def options_page() -> str:
    lines = [
        "# Options",
        "",
        "<!-- Generated from sdncmv_bids/settings.py by `make generated`. -->",
        "",
        "    sdncmv-bids BIDS_DIR OUTPUT_DIR {participant,group} [options]",
        "",
        *(f"- `{name.upper()}`: {text}" for name, text in POSITIONALS.items()),
        "",
        "Every flag may also be written with underscores. A flag of the other level is accepted and",
        "not used, so one list of options can serve both.",
    ]
    for section, kind in SECTIONS.items():
        lines += ["", f"## {kind.__doc__}", "", "| Flag | Default | Meaning |", "|---|---|---|"]
        for flag in (each for each in flags() if each.section == section):
            value = (
                "" if flag.option.kind is bool else f" {metavar(flag)}{'...' * flag.option.many}"
            )
            spellings = ", ".join(
                f"`{each}{value}`" for each in (flag.spelling, *flag.option.aliases)
            )
            lines.append(f"| {spellings} | {flag.shown_default or ''} | {flag.option.help} |")
    return "\n".join(lines) + "\n"


def _entry(name: str, description: str) -> dict[str, Any]:
    return {
        "id": name,
        "name": name.replace("_", " "),
        "description": description,
        "value-key": f"[{name.upper()}]",
        "type": "String",
    }


def _input(flag: Flag) -> dict[str, Any]:
    """No default-value: Boutiques would type it out, and a typed flag overrides --preset."""
    option = flag.option
    default = f" Default: {flag.shown_default}." if flag.shown_default else ""
    entry = _entry(flag.name, option.help + default)
    entry |= {"optional": True, "command-line-flag": flag.spelling}
    if option.kind is bool:
        return entry | {"type": "Flag"}
    if option.kind in (int, float):
        limits = {"minimum": option.minimum, "maximum": option.maximum}
        entry |= {"type": "Number", "integer": option.kind is int}
        entry |= {name: limit for name, limit in limits.items() if limit is not None}
        return entry | ({"exclusive-minimum": True} if option.exclusive_minimum else {})
    if option.kind is Path and flag.name != "work_dir":
        return entry | {"type": "File"}
    if option.choices:
        return entry | {"value-choices": list(option.choices)}
    return entry | ({"list": True} if option.many else {})


if __name__ == "__main__":
    for path, text in generated_files().items():
        Path(path).write_text(text)
