"""Each reader, on files that are cut, padded and altered: a result, or an error of one line."""

import json
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import open_recording
from captures import all_forms

TRIALS, SECONDS_EACH, SPARE_BYTES = 60, 3, 1 << 30


def damaged(whole, random):
    content, how = bytearray(whole), random.integers(5)
    near = min(len(content), int(random.choice([64, 200, 1100, len(content)])))
    place = int(random.integers(near))
    if how == 0:
        del content[place:]
    elif how == 1:
        content[place:place] = random.bytes(random.integers(1, 40))
    elif how == 2:
        content += random.choice([b"\0", b"\xff", b"9"]).ljust(1, b"\0") * random.integers(1, 5000)
    elif how == 3:
        content[place : place + 4] = [b"\xff\xff\xff\x7f", bytes(4), b"\xff" * 4, b"1e99"][
            place % 4
        ]
    else:
        for place in random.integers(near, size=3):
            content[place] = random.integers(256)
    return content


def damage_all(folder):
    """Runs in a process of its own, under a cap on memory."""
    paths = [path for path, *_ in list(all_forms(folder))[25:] if path.is_file()]
    (folder / "cable.s1p").write_text(
        "# HZ S RI R 50\n" + "".join(f"{n}e6 0.5 0.1\n" for n in range(50))
    )
    paths += [folder / "cable.s1p", *folder.glob("*.meta")]
    warnings.simplefilter("ignore")
    for path in paths:
        open_recording(path, "cs16" if path.suffix == ".bin" else None)  # loads its libraries
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    cap = pages * resource.getpagesize() + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    random, faults, refused = np.random.default_rng(14), [], 0
    # SciPy's parser is not ours to test.
    for path in (path for path in paths if path.suffix != ".mat"):
        whole = path.read_bytes()
        for trial in range(TRIALS):
            path.write_bytes(damaged(whole, random))
            began = time.process_time()
            try:
                recording = open_recording(path)
                recording.read(0, 100), recording.read(max(recording.length - 100, 0))
            except FileError as error:
                refused += 1
                if "\n" in error.cause or str(folder) not in str(error):
                    faults.append((path.name, trial, str(error)))
            except Exception as error:
                faults.append((path.name, trial, repr(error)))
            if time.process_time() - began > SECONDS_EACH:
                faults.append((path.name, trial, "slow"))
        path.write_bytes(whole)
    print(json.dumps({"faults": faults, "refused": refused}))


def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path):
    pytest.importorskip("skrf")
    gnuradio = pytest.importorskip("gnuradio.blocks")
    from flow import Graph, source

    graph, sink = (
        Graph(),
        gnuradio.file_meta_sink(8, str(tmp_path / "stock.meta"), 1e3, max_segment_size=100),
    )
    graph.chain(source(np.ones(350)), sink)
    graph.finish()
    sink.close()
    places = [str(Path(__file__).parent), str(Path(__file__).parents[1])]
    program = f"import sys; sys.path += {places}; import test_damaged_files as t; "
    program += "t.damage_all(t.Path(sys.argv[1]))"
    run = subprocess.run(
        [sys.executable, "-c", program, tmp_path], capture_output=True, text=True, timeout=170
    )
    assert run.returncode == 0, run.stderr
    outcome = json.loads(run.stdout)
    assert outcome["faults"] == [] and outcome["refused"] > 500
