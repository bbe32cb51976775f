"""The manual's code and commands run and print what it shows, and its links lead somewhere."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from command import ampctls
from users_files import make_users_files

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
# These install software or take minutes; scripts/test-installs and scripts/test-systems run the
# first kind.
RUN_ELSEWHERE = (
    r"sudo |cmake |make |scripts/(demo|test|build-deb)|.*-m venv|.*/pip install|.*benchmarks/"
)
MOST_LINES = 40  # that a page's Python may print


def samples(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands_of(script):
    for command in script.replace("\\\n", "").splitlines():
        command = re.sub(r"\s+#.*", "", command)
        if not re.match(RUN_ELSEWHERE, command):
            command = re.sub(r"^\S*/ampctls ", "ampctls ", command)
            command = re.sub(r"^scripts/reference", rf"{ROOT}/\g<0> reference", command)
            yield re.sub(r"^ampctls reproduce$", r"\g<0> 2 --quick", command)


@pytest.fixture
def shell(tmp_path):
    """Runs a command as a user does, in a home that has the files that the manual speaks of."""
    make_users_files(tmp_path)
    environment = os.environ | {
        "HOME": str(tmp_path),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "MPLBACKEND": "Agg",
        "PYTHONUNBUFFERED": "1",
    }
    settings = {"cwd": tmp_path, "env": environment, "text": True, "stdout": subprocess.PIPE}

    def open_companion(command):
        with subprocess.Popen(
            ["timeout", "60", "xvfb-run", "-a", *command.split()],
            start_new_session=True,
            **settings,
        ) as companion:
            outcome = next((line for line in companion.stdout if line.startswith(">>>")), "")
            os.killpg(companion.pid, signal.SIGTERM)
        assert outcome == ">>> Done\n"
        return outcome

    def run(command):
        if isinstance(command, str) and command.startswith("ampctls companion"):
            return open_companion(command)
        done = subprocess.run(
            command, shell=isinstance(command, str), stderr=subprocess.PIPE, timeout=150, **settings
        )
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        assert ":error:" not in done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if samples(text)], ids=lambda page: page.name
)
def test_a_page_runs_and_prints_what_it_shows(page, shell):
    kinds = {kind: [] for kind in ("python", "sh", "output", "text")}
    for kind, sample in samples(PAGES[page]):
        kinds[kind].append(sample)
    printed = shell([sys.executable, "-c", "\n".join(kinds["python"])])
    assert len(printed.splitlines()) <= MOST_LINES
    printed += "".join(shell(command) for command in commands_of("".join(kinds["sh"])))
    for shown in kinds["output"]:
        assert shown in printed
    if page.name == "library.md":
        reference = Path(shell("pwd").strip(), "reference")
        assert 'id="find_emitters"' in (reference / "ampctls_gr.html").read_text()
        assert "Cuts one stream" in (reference / "ampctls_gr/blocks.html").read_text()


def test_the_examples_in_the_help_run(shell):
    names = re.findall(r"^    (\w+)\b", ampctls("--help").stdout, re.MULTILINE)
    helps = "".join(ampctls(name, "--help").stdout for name in names)
    examples = re.findall(r"example: (ampctls .*)", helps)
    assert len(names) == 9 and examples
    assert all(shell(example) for example in examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page])
    links += [(picture, "") for picture in re.findall(r'src="(.*?)"', PAGES[page])]
    for target, anchor in links:
        linked = (page.parent / target).resolve() if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[linked], re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings
            ]
