"""Rewrites the parts of grc/ and docs/ that follow from the tables of options and fields.

Run `python -m ampctls_gr.system.generate` in the checkout. A part lies between two comment lines,
`generated: NAME` and `end of generated`.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..estimation.options import TABLE, TUNING, Option
from ..models import fields
from ..recordings.result_logs import VERSION

_PART = re.compile(
    r"^( *)((?:##|<!--) generated: (\w+).*\n)(?s:.*?)^( *(?:##|<!--) end of generated)",
    re.MULTILINE,
)
# Each estimator block's mode, and the options that it leaves out or gives to its model.
_PAPER = {"method", *(name for name, option in TABLE.items() if option.method == "paper")}
_BLOCKS = {
    "ampctls_harmonic_estimator": ("harmonic", {"band", "ignore_dc"}),
    "ampctls_doa_estimator": ("doa", set()),
    "ampctls_emitter_estimator": ("emitters", {"count", *_PAPER}),
    "ampctls_rsf_estimator": ("rsf", set()),
    "ampctls_sweep_estimator": ("sweep", {"missing", *_PAPER}),
}
_CHANGES: dict[tuple[str, str], dict[str, Any]] = {
    ("emitters", "max_count"): {"default": 32},
    ("emitters", "missing"): {"label": "Missing Antennas (indices)"},
}
_IS_PAPER = "method == \"'paper'\""


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _listed(key: str, values: Iterable[str]) -> list[str]:
    return [f"{key}:", *(f"  - {_quoted(value)}" for value in values)]


def _parameter(name: str, option: Option) -> Iterator[str]:
    dtype = {"bool": "bool", "choice": "enum", "whole": "int"}.get(option.kind, "real")
    if option.kind in ("any", "interval") or option.method == "paper":
        dtype = "raw"
    default = 0 if option.default is None and dtype != "raw" else option.default
    yield f"- id: {name}"
    yield f"  label: {_quoted(option.label)}"
    yield from [f"  category: {option.tab}"] * bool(option.tab)
    yield f"  dtype: {dtype}"
    yield f"  default: {_quoted(repr(default))}"
    if option.kind == "bool":
        yield from ("  options: ['False', 'True']", "  option_labels: ['No', 'Yes']")
    if isinstance(option.limits, dict):
        yield f"  options: [{', '.join(_quoted(repr(value)) for value in option.limits)}]"
        yield f"  option_labels: [{', '.join(map(_quoted, option.limits.values()))}]"
    if option.method == "paper":
        yield f"  hide: ${{ 'part' if {_IS_PAPER} else 'all' }}"
    elif option.tab:
        yield "  hide: part"


def _assertion(name: str, option: Option) -> Iterator[str]:
    may_be_zero = TABLE[name].zero_is_none
    if option.method == "paper":
        return
    if option.kind in ("whole", "within"):
        least, most = option.limits
        yield f"- ${{ {0 if may_be_zero else least} <= {name} <= {most} }}"
    elif option.kind == "positive":
        yield f"- ${{ {name} {'>=' if may_be_zero else '>'} 0 }}"


def _block_parts(mode: str, left_out: set[str]) -> dict[str, list[str]]:
    offered = {
        name: replace(option, **_CHANGES.get((mode, name), {}))
        for name, option in TABLE.items()
        if option.label and name not in left_out and mode in (option.modes or [mode])
    }
    given = {
        name: f"{name}=${{{name}}}{' or None' * TABLE[name].zero_is_none}," for name in offered
    }
    paper = [given.pop(name) for name in offered if TABLE[name].method == "paper"]
    # A new centre moves the band, so the tuning is set first.
    live = [name for name in TUNING if name in offered]
    live += [name for name in offered if TABLE[name].live]
    return {
        "parameters": [line for row in offered.items() for line in _parameter(*row)],
        "asserts": [line for row in offered.items() for line in _assertion(*row)],
        "arguments": [*given.values(), *[f"% if {_IS_PAPER}:", *paper, "% endif"] * bool(paper)],
        "callbacks": [f"- set_{name}(${{{name}}})" for name in live],
    }


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(*rows: Iterable[str]) -> list[str]:
    heading, *lines = (f"| {' | '.join(row)} |" for row in rows)
    return ["", heading, "|---" * (heading.count("|") - 1) + "|", *lines, ""]


def _shared_parts() -> dict[str, list[str]]:
    def default(option: Option) -> str:
        value = option.default
        return f"{value:g}" if type(value) in (int, float) else f"`{value!r}`".replace("'", '"')

    def added(version: int) -> str:
        return _code(name for f in fields.TABLE if f.since == version for name in f.names)

    options = sorted(TABLE.items(), key=lambda row: row[1].method == "paper")
    results = [field for field in fields.TABLE if field.role != "label"]
    commands = _code(name for name, option in TABLE.items() if option.live)
    return {
        "options": _table(
            ("Option", "Default", "Meaning"),
            *((f"`{name}`", default(option), option.meaning) for name, option in options),
        ),
        "fields": _table(
            ("Field", "Unit", "Meaning"), *((_code(f.names), f.unit, f.meaning) for f in results)
        ),
        "labels": _table(
            ("Key", "Meaning"), *((_code(f.names), f.meaning) for f in fields.with_role("label"))
        ),
        "commands": [
            "",
            *textwrap.wrap(f"The estimator's commands are {commands}.", 100),
            "Each also has a `set_` method, as has `model`.",
            "",
        ],
        "versions": [
            *("", f"The three logs are written in version {VERSION}."),
            *_table(("Version", "Adds"), *((str(n), added(n)) for n in range(2, VERSION + 1))),
        ],
        "choices": [
            *_listed("options", map(repr, fields.REAL_VALUED)),
            *_listed("option_labels", fields.REAL_VALUED),
        ],
    }


def _filled(text: str, parts: dict[str, list[str]]) -> str:
    def fill(match: re.Match[str]) -> str:
        indent, opening, name, closing = match.groups()
        lines = textwrap.indent("\n".join(parts[name]), indent)
        return f"{indent}{opening}{lines}\n{closing}"

    return _PART.sub(fill, text)


def stale_files(checkout: Path) -> dict[Path, str]:
    """The files that are out of date, each with what it should hold."""
    shared, stale = _shared_parts(), {}
    for path in sorted([*checkout.glob("grc/*.block.yml"), *checkout.glob("docs/*.md")]):
        block = _BLOCKS.get(path.name.split(".")[0])
        text = path.read_text("utf-8")
        if (new := _filled(text, _block_parts(*block) if block else shared)) != text:
            stale[path] = new
    return stale


if __name__ == "__main__":
    if not Path("grc").is_dir():
        raise SystemExit("run this in the root of the checkout")
    for stale_path, content in stale_files(Path()).items():
        stale_path.write_text(content, "utf-8")
        print(stale_path)
