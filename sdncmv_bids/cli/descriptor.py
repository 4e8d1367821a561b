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
# An input has one type. These flags keep the input that takes one string, and get a second.
_SECOND_FORMS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "atlas": ("atlas_file", "The atlas as a file, for the platform to stage.", {"type": "File"}),
    "task_id": ("task_ids", "Several tasks, which are pooled.", {"list": True}),
}
_ATLAS_TABLE = {
    "id": "atlas_table",
    "name": "atlas table",
    "description": "The .tsv that names an atlas image's regions. It is only staged, and is found "
    "beside the image, by the same name.",
    "type": "File",
    "optional": True,
    "requires-inputs": ["atlas_file"],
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
    inputs += [entry for flag in flags() for entry in _inputs(flag)]
    return {
        "name": "sdncmv-bids",
        "tool-version": __version__,
        "schema-version": "0.5",
        "author": "The sdncmv-bids developers",
        "description": DESCRIPTION,
        "command-line": " ".join(["sdncmv-bids", *(each["value-key"] for each in inputs)]),
        "inputs": [*inputs, _ATLAS_TABLE],
        "groups": [
            {
                "id": f"one_{name}",
                "name": name.replace("_", " "),
                "members": [name, other],
                "mutually-exclusive": True,
            }
            for name, (other, _, _) in _SECOND_FORMS.items()
        ],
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
                ""
                if flag.option.kind is bool
                else f" {metavar(flag)}{'...' * (flag.option.many and not flag.option.names)}"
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


def _inputs(flag: Flag) -> list[dict[str, Any]]:
    entry = _input(flag)
    if flag.name not in _SECOND_FORMS:
        return [entry | ({"list": True} if flag.option.many else {})]
    name, description, kind = _SECOND_FORMS[flag.name]
    return [entry, entry | _entry(name, description) | kind]


def _input(flag: Flag) -> dict[str, Any]:
    """Return a flag's input. Boutiques would type out a default-value, and so override --preset."""
    option = flag.option
    default = f" Default: {flag.shown_default}." if flag.shown_default else ""
    entry = _entry(flag.name, option.help + default)
    entry |= {"optional": True, "command-line-flag": flag.spelling}
    if count := len(option.names):
        entry |= {"list": True, "min-list-entries": count, "max-list-entries": count}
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
    return entry


if __name__ == "__main__":
    for path, text in generated_files().items():
        Path(path).write_text(text)
