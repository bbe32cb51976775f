"""Where this copy's Companion files are, and how to tell a plain Companion about them."""

import os
import site
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ..foundation.storage import write_atomically

_PACKAGE = Path(__file__).resolve().parents[1]
_BLOCK_FILES = "ampctls*.yml"
_LINK = "gr_ampctls.pth"


def data_folder(name: str) -> Path:
    """`grc` or `examples`: in the package, or beside it in a checkout."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parents[1] / name


def block_files() -> list[Path]:
    return sorted(data_folder("grc").glob(_BLOCK_FILES))


def _companions_choice() -> list[Path]:
    """It depends on the release and on which folders exist, so Companion is asked."""
    code = "from gnuradio.grc.core.Config import Config; print(Config.hier_block_lib_dir)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    return [] if run.returncode else [Path(line) for line in run.stdout.splitlines()[-1:]]


def user_block_folders() -> list[Path]:
    """Where this release of Companion looks for a user's blocks, and where others do."""
    if "GRC_HIER_PATH" in os.environ:
        return [Path(os.environ["GRC_HIER_PATH"])]
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "gnuradio"
    folders = [Path.home() / ".grc_gnuradio", *_companions_choice(), *[state] * state.is_dir()]
    return list(dict.fromkeys(folders))


def link_file() -> Path:
    """In the user's site folder, which the Python under this venv reads too."""
    return Path(site.getusersitepackages()) / _LINK


def needs_link() -> bool:
    return sys.prefix != sys.base_prefix


def _link_text() -> str:
    """The venv goes last on the path, so that nothing in it displaces GNU Radio's NumPy."""
    native = find_spec("ampctls_gr._native")
    if native is None or native.origin is None:
        raise ValueError("the native solver is not built; run ampctls doctor")
    folder = str(Path(native.origin).parents[1])
    return (
        "# Written by ampctls register; ampctls register --undo removes it.\n"
        f"import os, site, sys; sys.prefix == sys.base_prefix and os.path.isdir({folder!a}) "
        f"and site.addsitedir({folder!a})\n"
    )


def register() -> list[Path]:
    link_text = _link_text()
    unregister()
    written = {
        folder / file.name: file.read_text("utf-8")
        for folder in user_block_folders()
        for file in block_files()
    }
    if needs_link():
        written[link_file()] = link_text
    for path, text in written.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text, sync=False)
    return list(written)


def registered_files() -> list[Path]:
    """Ours alone: a user's own blocks may have names like ours."""
    candidates = (path for folder in user_block_folders() for path in folder.glob(_BLOCK_FILES))
    return [path for path in candidates if path.read_bytes().startswith(b"# gr-ampctls")]


def unregister() -> list[Path]:
    removed = [*registered_files(), *[link_file()] * link_file().exists()]
    for path in removed:
        path.unlink()
    return removed
