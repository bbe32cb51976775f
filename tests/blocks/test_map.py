"""Bearings for a map, from the library, the block and replay, read as map programs do."""

import time
import xml.etree.ElementTree as ET

import numpy as np
import pmt
import pytest

from ampctls_gr import Harmonic, LinearArray, PanelArray, PlanarArray, blocks, estimate
from ampctls_gr.recordings import MapFile, Station, aggregator_xml, bearings_of, kraken_csv
from captures import TONE, write_sigmf
from command import ampctls
from flow import Graph, source, time_tag

RING = PlanarArray.circular(5, 0.35, elevation=0)
PANEL = PanelArray([(x, z) for x in (0, 0.4, 0.8) for z in (0, 0.4)])
HOME = Station(-33.9, -70.6)
DATE = 1_700_000_000


def read_xml(text):
    root = ET.fromstring(text)
    names = "FREQUENCY DOA PWR LOCATION/LATITUDE LOCATION/LONGITUDE LOCATION/HEADING LOCATION/SPEED"
    read = {name.split("/")[-1].lower(): float(root.findtext(name)) for name in names.split()}
    read |= {name.lower(): int(root.findtext(name)) for name in ("TIME", "CONF")}
    compass = (read["heading"] + 360 - read["doa"]) % 360
    return read | {"name": root.findtext("STATION_ID"), "compass": compass}


def read_csv(text):
    lines = []
    for line in text.splitlines():
        cells = [cell.strip() for cell in line.split(",")]
        assert len(cells) == 377 and cells[12:17] == ["GPS", "R", "R", "R", "R"]
        kinds = {"time": int, "doa": float, "conf": float, "power": float, "frequency": int}
        kinds |= {"layout": str, "latency": int, "name": str}
        kinds |= dict.fromkeys(["latitude", "longitude", "heading", "second_heading"], float)
        read = {name: kind(cell) for (name, kind), cell in zip(kinds.items(), cells)}
        lobe = np.array(cells[17:], float)
        assert lobe.min() == 0 and lobe[round(read["doa"]) % 360] == lobe.max()
        lines.append(read | {"lobe": lobe, "compass": (read["heading"] - read["doa"]) % 360})
    return lines


def record(azimuth=(30,), std=1.0, magnitude=(0.1,), **more):
    fields = {"azimuth": azimuth, "azimuth_std": [std] * len(azimuth), "magnitude": magnitude}
    return {"count": len(azimuth), "snr_db": [20] * len(azimuth)} | fields | more


def line_of(found, array=RING):
    (line,) = read_csv(kraken_csv(bearings_of(found, array, HOME)))
    return line


@pytest.mark.parametrize(
    ("array", "place", "to_the_right", "layout"),
    [
        (RING, {"azimuth": 30}, -30, "UCA"),
        (LinearArray(5), {"angle": 20}, 20, "ULA"),
        (PANEL, {"azimuth": 65, "elevation": 10}, 25, "Custom"),
    ],
)
@pytest.mark.parametrize(
    ("arrays", "stations", "heading"),
    [(None, None, 0), (100, None, 100), (None, -10, 350), (100, 100, 100), (100, 0, 0)],
)
def test_one_heading_is_applied_once(
    array, place, to_the_right, layout, arrays, stations, heading, noise
):
    array = array.with_arguments(heading=arrays)
    y = array.atoms(**place) * TONE[:64] + 1e-3 * noise(array.length, 64)
    bearings = bearings_of(estimate(y, array, count=1).fields, array, Station(1, 2, stations))
    (line,) = read_csv(kraken_csv(bearings))
    for read in line, read_xml(aggregator_xml(bearings)):
        assert read["heading"] == heading
        assert read["compass"] == pytest.approx((heading + to_the_right) % 360, abs=0.1)
    assert line["layout"] == layout


def test_units():
    bearings = bearings_of(record(rx_time=(DATE, 0.25)), RING, HOME, 446.00625e6)
    xml, (line,) = read_xml(aggregator_xml(bearings)), read_csv(kraken_csv(bearings))
    assert xml["time"] == line["time"] == 1000 * DATE + 250
    assert (xml["frequency"], line["frequency"]) == (446.00625, 446_006_250)
    assert (xml["pwr"], line["power"]) == (80, -20)
    assert xml["conf"] == round(100 * line["conf"])
    assert (line["latitude"], line["longitude"]) == (xml["latitude"], xml["longitude"])
    assert (xml["latitude"], xml["longitude"]) == (-33.9, -70.6)
    assert line_of(record(rx_time=(12, 0.5)))["time"] / 1000 == pytest.approx(time.time(), abs=30)
    assert line_of(record([359.999]))["doa"] == 0


def test_the_lobe_and_the_confidence_follow_the_estimates():
    lobe = line_of(record([2, 200], 5.0, [1, 0.1]))["lobe"]
    assert lobe[2] - lobe[200] == pytest.approx(20)
    assert lobe[2] - lobe[357] == pytest.approx(2.1, abs=0.1) and lobe[100] == 0
    sure = [line_of(record(std=std))["conf"] for std in (0, 0.5, 3, 30, np.nan)]
    assert sure == sorted(set(sure), reverse=True) and sure[-1] > 0
    assert line_of(record(std=0, misfit=True))["conf"] < sure[3]
    on_a_line = record(angle=[20], angle_std=[1])
    assert line_of(on_a_line, LinearArray(4))["lobe"][200] > 38
    assert line_of(on_a_line, LinearArray(4, sector=(-60, 60)))["lobe"][200] == 0


def test_a_name_stays_text(tmp_path):
    for name in "</STATION_ID><DOA>1</DOA>", 'R&D, "Zürich" ]]>', "=1+1":
        bearings = bearings_of(record(), RING, Station(0, 0, name=name))
        assert read_xml(aggregator_xml(bearings).encode())["name"] == name
        with pytest.raises(ValueError, match="cannot carry"):
            kraken_csv(bearings)
        with pytest.raises(ValueError, match="cannot carry"):
            blocks.map_writer(RING, tmp_path / "a.html", name=name)
    for name in "a\nb", "a\0", "a\x85", "a\u2028", "\ufffe", "\udc80", " ", None:
        with pytest.raises(ValueError, match="printable"):
            Station(name=name)


def test_writes_are_few_and_whole_and_silence_renews_nothing(tmp_path):
    file = MapFile(tmp_path / "doa.xml", interval=1000)
    file.add(bearings_of(record([10]), RING, HOME))
    with file.path.open() as polled:
        for found in record([20]), record([40], rx_time=(DATE, 0)), record([]):
            file.add(bearings_of(found, RING, HOME))
        assert file.writes == 1
        file.flush()
        assert read_xml(polled.read())["doa"] == 10
    last = read_xml(file.path.read_text())
    assert (last["doa"], last["time"]) == (40, 1000 * DATE)
    assert list(tmp_path.iterdir()) == [MapFile(file.path).path]
    (tmp_path / "index.html").write_text("<p>Mine")
    with pytest.raises(ValueError, match="exists"):
        MapFile(tmp_path / "index.html")


def run_into(writer, noise, port="estimates"):
    """Two snapshots with a source, a second apart, and then one of silence."""
    rows = [RING.atoms(azimuth=az) * TONE[:64] + 1e-3 * noise(5, 64) for az in (10, 30)]
    tags = [time_tag(n, DATE + n) for n in range(3)]
    graph = Graph()
    chain = source([*rows, 0 * rows[0]], tags, 320), blocks.estimator(RING, snapshots=64)
    graph.link(graph.chain(*chain), port, writer, "estimates")
    graph.finish()
    assert writer.error is None


@pytest.mark.parametrize("port", ["estimates", "batches"])
def test_the_block_writes_the_last_bearing(tmp_path, noise, port):
    writer = blocks.map_writer(RING, tmp_path / "DOA_value.html", 52, -1, 90, frequency=433.92e6)
    run_into(writer, noise, port)
    (line,) = read_csv((tmp_path / "DOA_value.html").read_text())
    assert (line["time"], line["frequency"]) == (1000 * (DATE + 1), 433_920_000)
    assert line["compass"] == pytest.approx(60, abs=0.1)


def test_commands_move_the_station(tmp_path, noise):
    path = tmp_path / "doa.xml"
    writer = blocks.map_writer(RING, path)
    run_into(writer, noise)
    assert not path.exists()

    graph = Graph()
    silence = source(np.zeros(5), length=5, repeat=True)
    graph.link(graph.chain(silence, blocks.estimator(RING)), "batches", writer, "estimates")
    graph.start()
    fix = {"latitude": -5.5, "longitude": 170, "heading": 200, "speed": 12}
    refused = {"latitude": 1, "longitude": 181}, {"latitude": 1, "height": 2}, "heading"
    for command in fix, *refused, {"frequency": 1e8}:
        writer.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt(command))
    deadline = time.monotonic() + 20
    while writer.frequency is None and time.monotonic() < deadline:
        pass
    graph.stop()
    graph.await_end()
    graph.disconnect_all()

    run_into(writer, noise)
    read = read_xml(path.read_text())
    assert read.items() >= (fix | {"frequency": 100}).items()
    assert read["compass"] == pytest.approx(170, abs=0.1)
    with pytest.raises(ValueError, match="Harmonic has none"):
        blocks.map_writer(Harmonic(8), path)


@pytest.fixture
def replay_to(tmp_path, noise):
    """Replays two emitters, 6 dB apart, at a ring that faces east."""
    steps = np.arange(16384)
    waves = np.array([[0.5], [0.25]]) * np.exp(2j * np.pi * np.outer([0.125, -0.25], steps))
    y = RING.atoms(azimuth=[30, 200]) @ waves + 0.01 * noise(5, len(steps))
    captures = [{"sample_start": 0, "frequency": 433e6, "datetime": "2023-11-14T22:13:20Z"}]
    path = write_sigmf(tmp_path / "a", samples=y.T.ravel(), captures=captures, num_channels=5)
    ring = "--radius", 0.35, "--elevation", 0, "--heading", 90, "--length", 8192

    def run(name, *flags):
        station = "--station", -33.9, -70.6
        done = ampctls("replay", path, *ring, "--map", name, *station, *flags, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return (tmp_path / name).read_text()

    return run


def test_replay_logs_every_emitter(replay_to):
    lines = read_csv(replay_to("all.csv", "--mode", "emitters", "--station-name", "Hill 2"))
    assert [line["compass"] for line in lines] == pytest.approx([60, 250] * 2, abs=0.5)
    hertz = [line["frequency"] - 433e6 for line in lines]
    assert hertz == pytest.approx([6000, -12000] * 2, abs=20)
    assert [line["time"] - 1000 * DATE for line in lines] == [0, 0, 171, 171]
    assert lines[0]["lobe"][200] == 0 and lines[0]["name"] == "Hill 2"


def test_replay_leaves_the_last_bearing_of_a_band(replay_to):
    read = read_xml(replay_to("doa.xml", "--band", "432.986M", "432.99M"))
    assert (read["time"], read["frequency"]) == (1000 * DATE + 171, 432.988)
    assert (read["latitude"], read["longitude"]) == (-33.9, -70.6)
    assert read["compass"] == pytest.approx(250, abs=0.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--map a.xml", "give --station"),
        ("--map a.xml --station -91 0", "latitude must"),
        ("--map a.kml --station 0 0", "must end in"),
        ("--map a.html --station 0 0 --station-name a,b", "cannot carry"),
        ("--map a.xml --station 0 0 --rate 1", "needs bearings"),
        ("--map a.csv --station 0 0 --output a.csv", "both --output and --map"),
        ("--map tone.csv --station 0 0 --overwrite", "the recording itself"),
    ],
)
def test_replay_refuses(tmp_path, flags, cause):
    np.savetxt(tmp_path / "tone.csv", TONE.real[:64])
    run = ampctls("replay", "tone.csv", *flags.split(), cwd=tmp_path)
    assert run.returncode == 1 and cause in run.stderr and not run.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["tone.csv"]
