"""The manual's code runs, its commands parse, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from ampctls_gr.cli.main import build_parser

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def samples(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page, text in PAGES.items() if samples(text, "python")],
    ids=lambda page: page.name,
)
def test_the_python_samples_run(page, tmp_path):
    command = [sys.executable, "-c", "\n".join(samples(PAGES[page], "python"))]
    environment = os.environ | {"MPLBACKEND": "Agg"}
    run = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 0, run.stderr
    assert ":error:" not in run.stdout + run.stderr


def test_the_commands_parse():
    scripts = "\n".join(sample for text in PAGES.values() for sample in samples(text, "sh"))
    commands = re.findall(r"^(?:\S*/)?ampctls (.*)", scripts, re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        assert build_parser().parse_args(shlex.split(command, comments=True)).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        linked = (page.parent / target).resolve() if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[linked], re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings
            ]
