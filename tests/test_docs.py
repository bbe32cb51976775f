"""The manual's code and commands run and print what it shows, and its links lead somewhere."""

import os
import re
import signal
import subprocess
import sys
import textwrap
from http.client import HTTPConnection
from pathlib import Path

import pytest

from command import ampctls
from users_files import make_users_files

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
KINDS = ("python", "sh", "output", "text")  # of code blocks
RUN_HERE = r"ampctls |mkdir |ln |scripts/reference$|python3 -m http\.server "
LIKE_A_COMMAND = r"(\$|sudo|ampctls|python3?|pip|conda|c?make|git|\S+/\S+)( |$)"
# These install software or take minutes. Each has the script that runs it, and words that show so.
RUN_ELSEWHERE = {
    r"scripts/(demo|test|build-deb)": ("scripts/test-systems", r"\g<0>"),
    r"sudo apt install \./dist/\S+\.deb": ("tests/systems/try_deb.sh", "apt-get install"),
    r"sudo apt remove gr-ampctls": ("tests/systems/try_deb.sh", "apt-get remove"),
    r"sudo apt install [\w .+{,}-]+": ("scripts/packages.sh", "apt-get install"),
    r"\S+ -m venv --system-site-packages \S+": ("scripts/test-installs", "--system-site-packages"),
    r"\S+/pip install \.": ("scripts/test-installs", 'pip" install'),
    r"cmake -S .*": ("scripts/test-installs", "cmake -S"),
    r"make && ctest && sudo make install": ("scripts/test-installs", "ctest"),
    r"scripts/conda-install \S+": ("scripts/test-conda", "scripts/conda-install"),
    r"rattler-build .*": ("scripts/test-conda", r"\g<0>"),
    r"conda activate \S+": ("scripts/test-conda", "conda_run"),
    r"ampctls demo": ("tests/systems/try_conda.sh", r"\g<0>"),
    # A benchmark is its own script, and is started by hand.
    r"(\w+=FOLDER )?\.venv/bin/python (benchmarks/\w+\.py)( FOLDER)?": (r"\2", "print"),
}
BEACON = "V16-beacon-NB-IoT-uplink"  # the README's real recording
MOST_LINES = 40  # that a page's Python may print


def samples(text):
    blocks = re.findall(r"^( *)```(.*)\n((?s:.*?))^ *```", text, re.MULTILINE)
    return [
        (kind, textwrap.dedent(sample) if indent else sample) for indent, kind, sample in blocks
    ]


def commands_of(script):
    for line in script.replace("\\\n", "").splitlines():
        if command := re.sub(r"(^|\s)#.*", "", line).strip():
            yield re.sub(r"^\S*/ampctls ", "ampctls ", command)


def as_run_here(command):
    command = re.sub(r"^scripts/reference", rf"{ROOT}/\g<0> reference", command)
    return re.sub(r"^ampctls reproduce$", r"\g<0> 2 --quick", command)


def is_run_elsewhere(command):
    for pattern, (script, words) in RUN_ELSEWHERE.items():
        if match := re.fullmatch(pattern, command):
            path = ROOT / match.expand(script)
            return path.is_file() and match.expand(words) in path.read_text("utf-8")
    return False


def never_run(text):
    """The commands that nothing runs, and the kinds of block that nothing reads."""
    for kind, sample in samples(text):
        if kind not in KINDS:
            yield f"```{kind}"
        for line in commands_of(sample):
            if kind == "sh":
                is_left = not re.match(RUN_HERE, line)
            else:
                is_left = kind == "text" and re.match(LIKE_A_COMMAND, line)
            if is_left and not is_run_elsewhere(line):
                yield line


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

    def serve_map(command):
        """Serves on a free port, to this machine alone, and fetches what the app would."""
        words = command.replace(" 8081 ", " 0 --bind 127.0.0.1 ").split()
        assert "--bind" in words
        with subprocess.Popen(words, **settings) as server:
            try:
                port = re.search(r"port (\d+)", server.stdout.readline())[1]
                connection = HTTPConnection("127.0.0.1", int(port), timeout=10)
                connection.request("GET", "/DOA_value.html")
                served = connection.getresponse().read().decode()
            finally:
                server.terminate()
        assert served.count(",") == 376
        return served

    def run(command):
        if isinstance(command, str) and " -m http.server " in command:
            return serve_map(command)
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
def test_a_page_runs_and_prints_what_it_shows(page, shell, tmp_path):
    real = os.environ.get("AMPCTLS_RECORDINGS")
    stem = Path(real, "sigmf_samples", BEACON).resolve() if real else tmp_path / "capture"
    for ending in ".sigmf-meta", ".sigmf-data":
        (tmp_path / (BEACON + ending)).symlink_to(stem.with_suffix(ending))
    kinds = {kind: [] for kind in KINDS}
    for kind, sample in samples(PAGES[page]):
        kinds[kind].append(sample)
    printed = shell([sys.executable, "-c", "\n".join(kinds["python"])])
    assert len(printed.splitlines()) <= MOST_LINES
    for command in commands_of("".join(kinds["sh"])):
        if re.match(RUN_HERE, command):
            printed += shell(as_run_here(command))
    if BEACON in PAGES[page] and not real:
        pytest.skip("the page ran on a stand-in; set AMPCTLS_RECORDINGS to check what it shows")
    for shown in kinds["output"]:
        assert shown in printed
    if page.name == "library.md":
        reference = Path(shell("pwd").strip(), "reference")
        assert 'id="find_emitters"' in (reference / "ampctls_gr.html").read_text()
        assert "Cuts one stream" in (reference / "ampctls_gr/blocks.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_is_run_here_or_by_a_named_script(page):
    assert not list(never_run(PAGES[page]))


@pytest.mark.parametrize(
    "kind, command",
    [
        ("sh", "scripts/test-nothing"),
        ("sh", "sudo make coffee"),
        ("sh", ".venv/bin/python benchmarks/missing.py"),
        ("text", "ampctls doctor"),
        ("bash", "ampctls demo"),
        ("", "ampctls demo"),
    ],
)
def test_a_command_that_nothing_runs_is_noticed(kind, command):
    assert list(never_run(f"```{kind}\n{command}\n```\n"))


def test_the_packages_to_install_are_those_that_the_scripts_install():
    listed = set(re.findall(r"[\w.+-]+", (ROOT / "scripts/packages.sh").read_text("utf-8")))
    scripts = "".join(sample for _, sample in samples(PAGES[ROOT / "docs/install.md"]))
    names = " ".join(re.findall(r"apt install (\w.*)", "\n".join(commands_of(scripts))))
    for stem, endings in re.findall(r"(\S+){(.*?)}", names):
        names = names.replace(f"{{{endings}}}", endings.replace(",", f" {stem}"))
    assert names and set(names.split()) <= listed


def test_the_scripts_that_the_text_names_exist():
    named = re.findall(r"`((?:scripts|benchmarks|tests)/[\w./-]+)", "".join(PAGES.values()))
    assert named and not [path for path in named if not (ROOT / path).exists()]


def test_every_picture_is_used():
    manual = "".join(PAGES.values())
    assert not [path for path in ROOT.glob("docs/images/*") if f"images/{path.name}" not in manual]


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
