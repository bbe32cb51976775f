"""The inspect command's table, picture and files. Its analysis is tested elsewhere."""

import json
import re
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ampctls_gr.cli.inspect_table import table_of
from ampctls_gr.cli.main import main
from ampctls_gr.plotting.waterfall import waterfall_figure
from ampctls_gr.recordings import Inspection, Signal, Waterfall, open_recording
from ampctls_gr.recordings.signal_annotations import annotated_metadata
from users_files import key_fob_file

TUNING, RATE = 433.92e6, 250e3


@pytest.fixture
def fob(tmp_path):
    key_fob_file(tmp_path / "fob_433.92M_250k.cu8")
    return tmp_path / "fob_433.92M_250k.cu8"


@pytest.fixture
def inspect(capsys):
    return lambda *words: (main(["inspect", *map(str, words)]), *capsys.readouterr())


def inspection(path, signals):
    edges = np.linspace(0, 1, 101), TUNING + RATE * np.linspace(-0.5, 0.5, 1025)
    waterfall = Waterfall(np.ones((100, 1024)), *edges)
    return Inspection(open_recording(path), signals, 0, 1, RATE, TUNING, waterfall, [])


def tone(offset, bursts=((0.0, 1.0),), kind="tone", **more):
    known = {"frequency_std": 0.02, "bandwidth": 1.0, "snr_db": 20.0, "power": 1.0}
    return Signal(kind=kind, frequency=TUNING + offset, bursts=bursts, **known, **more)


def family():
    bursts = (0.5, 0.1), (0.8, 0.1)
    return tone(1000, bursts, "family", orders=(1, 3), magnitudes=(1, 0.026), thd=0.026)


def test_one_run_gives_json_a_picture_and_annotations_without_gnu_radio(fob):
    script = (
        "import sys; sys.modules['gnuradio'] = None\n"
        "from ampctls_gr.cli.main import main; sys.exit(main())"
    )
    meta, picture = fob.with_name("notes.sigmf-meta"), fob.with_name("a.png")
    words = "inspect", fob, "--json", "--start", "0.1", "--output", meta, "--plot", picture
    run = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, timeout=60)
    assert run.returncode == 0, run.stderr
    assert {row["kind"] for row in json.loads(run.stdout)["signals"]} == {"band", "tone"}
    assert picture.read_bytes().startswith(b"\x89PNG") and b"notes.sigmf-data" in run.stderr
    written = json.loads(meta.read_text())
    bursts = [note for note in written["annotations"] if "band" in note["core:label"]]
    starts = [note["core:sample_start"] for note in bursts]
    assert starts == pytest.approx([50_000, 112_500, 175_000], abs=1000)
    assert all(
        n["core:freq_lower_edge"] < TUNING + 31e3 < n["core:freq_upper_edge"] for n in bursts
    )
    assert written["global"]["core:dataset"] == fob.name
    pytest.importorskip("sigmf.validate").validate(written)


def test_annotations_join_a_recordings_own(tmp_path):
    theirs = {"core:sample_start": 150_000, "core:label": "theirs"}
    shared = {
        "core:datatype": "ci8",
        "core:author": "A",
        "core:offset": 7,
        "core:sample_rate": RATE,
    }
    captures = [{"core:sample_start": 7, "core:frequency": TUNING}]
    path = tmp_path / "a.sigmf-meta"
    path.write_text(json.dumps({"global": shared, "captures": captures, "annotations": [theirs]}))
    path.with_suffix(".sigmf-data").write_bytes(bytes(500_000))
    for _ in range(2):  # the second replaces the first's
        written = annotated_metadata(inspection(path, [family()]), path)
        path.write_text(json.dumps(written))
    assert shared.items() <= written["global"].items() and written["captures"] == captures
    notes = written["annotations"]
    assert notes.pop(2) == theirs
    middles = [(n["core:freq_lower_edge"] + n["core:freq_upper_edge"]) / 2 - TUNING for n in notes]
    assert middles == pytest.approx([1000, 3000, 1000, 3000])
    assert [n["core:sample_start"] for n in notes] == [125_007, 125_007, 200_007, 200_007]
    assert {n["core:sample_count"] for n in notes} == {25_000}


def test_the_table(fob):
    _, first, second = table_of(
        inspection(fob, [family(), tone(-5, ((0.25, 0.002),))])
    ).splitlines()
    assert first.endswith("2 bursts of about 100 ms; orders 1, 3; THD 2.6%")
    assert re.search(r"433919995.000 ± 0.020 +0.2500 +0.0020 ", second)
    assert first.index("±") == second.index("±")
    assert table_of(inspection(fob, [])).startswith("No signal")


def test_thirty_labels_are_all_in_the_picture_and_apart(fob):
    figure = waterfall_figure(inspection(fob, [tone(124e3 - n**3) for n in range(30)]))
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == 30 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_no_file_is_lost(fob, inspect):
    samples, notes = fob.read_bytes(), fob.with_name("notes.txt")
    notes.write_text("mine")
    fob.with_name("link.json").symlink_to(fob)
    fob.with_name("text.png").write_text("mine")
    for cause, words in {
        "exists": ["--output", notes],
        "is the recording itself": ["--output", fob.with_name("link.json"), "--overwrite"],
        "must end in .txt": ["--output", fob.with_name("a.csv")],
        "is no picture": ["--plot", fob.with_name("text.png")],
        "--antennas": [fob],
        "too short to start": ["--start", 9, "--output", notes, "--overwrite"],
    }.items():
        status, printed, said = inspect(fob, *words)
        assert (status, printed) == (1, "") and cause in said
    assert (fob.read_bytes(), notes.read_text()) == (samples, "mine")
    status, printed, _ = inspect(fob, "--output", notes, "--overwrite")
    assert (status, notes.read_text()) == (0, printed) and "3 bursts" in printed
