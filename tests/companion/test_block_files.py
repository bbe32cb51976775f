"""Each YAML file, as Companion renders it, against its Python block."""

import ast
import inspect
from dataclasses import asdict
from pathlib import Path

import pmt
import pytest
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

import ampctls_gr
import ampctls_gr.blocks
from ampctls_gr.estimation.options import TABLE, Options

FOLDER = Path(__file__).parents[2] / "grc"
IDS = sorted(path.name.split(".")[0] for path in FOLDER.glob("*.block.yml"))
VARIABLES = {"ampctls_hop_plan", "ampctls_array"}
FOR_THE_PAPER = {"method", *(name for name, option in TABLE.items() if option.method == "paper")}


def unused_in(mode):
    return {name for name, option in TABLE.items() if mode not in (option.modes or [mode])}


# Python arguments that Companion has no use for.
NOT_OFFERED = {
    "ampctls_display": {"parent"},
    "ampctls_doa_estimator": {"history", *unused_in("doa")},
    "ampctls_emitter_estimator": {"covariance", "passthrough", "threads", "count"}
    | {*unused_in("emitters"), *FOR_THE_PAPER},
    "ampctls_harmonic_estimator": {"covariance", "history", "band", "ignore_dc"}
    | unused_in("harmonic"),
    "ampctls_rsf_estimator": {"covariance", "snapshots", "history", *unused_in("rsf")},
    "ampctls_sweep_estimator": {"covariance", "snapshots", "passthrough", "threads", "follow_tags"}
    | {"max_latency", "missing", *unused_in("sweep"), *FOR_THE_PAPER},
}
NAMES = {"ampctls_gr": ampctls_gr, "samp_rate": 32e3}


@pytest.fixture(scope="module")
def platform():
    # Some releases must be told their prefix, and the others refuse it.
    asks = "install_prefix" in inspect.signature(Platform.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if asks else {}
    platform = Platform(version=gr.version(), prefs=gr.prefs(), **prefix)
    platform.build_library([str(FOLDER), *platform.config.block_paths])
    return platform


@pytest.fixture
def place(platform):
    """Puts a block on a canvas that has a sample rate and a hop plan."""

    def place(block_id, **values):
        canvas = platform.make_flow_graph()
        canvas.options_block.params["id"].set_value("canvas")
        placed = [
            ("variable", {"id": "samp_rate", "value": "32e3"}),
            ("ampctls_hop_plan", {"id": "ampctls_hop_plan_0"}),
        ]
        for kind, settings in [*placed, (block_id, {"id": "tested"} | values)]:
            block = canvas.new_block(kind)
            for name, value in settings.items():
                block.params[name].set_value(value)
        canvas.rewrite()
        canvas.validate()
        NAMES["ampctls_hop_plan_0"] = canvas.namespace["ampctls_hop_plan_0"]
        return block

    return place


def call_of(block):
    """The function that the block's code calls, and its keyword arguments."""
    code = block.templates.render("var_make" if block.key in VARIABLES else "make")
    call = ast.parse(code).body[0].value
    evaluate = lambda node: eval(ast.unparse(node), NAMES)  # noqa: E731
    return evaluate(call.func), {word.arg: evaluate(word.value) for word in call.keywords}


def faults(block):
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


def test_every_block_has_a_file():
    estimators = {
        f"ampctls_{kind}_estimator" for kind in ("harmonic", "doa", "emitter", "rsf", "sweep")
    }
    named = {
        f"ampctls_{name}" for name in [*ampctls_gr.blocks.__all__, "display"] if name != "estimator"
    }
    assert set(IDS) == named | estimators | VARIABLES | {"ampctls_throttle"}


@pytest.mark.parametrize(
    "block_id", [name for name in IDS if name not in ("ampctls_array", "ampctls_throttle")]
)
def test_parameters_defaults_and_callbacks_match(place, block_id):
    has_methods = "estimator" in block_id and "method" not in NOT_OFFERED[block_id]
    block = place(block_id, **({"method": "'paper'"} if has_methods else {}))
    function, given = call_of(block)
    parameters = inspect.signature(function).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    if defaults.pop("options", None):
        defaults |= asdict(Options(method="paper"))
    assert given.keys() == defaults.keys() - NOT_OFFERED.get(block_id, set())

    differing = {
        n
        for n, v in given.items()
        if defaults[n] is not inspect.Parameter.empty and v != defaults[n]
    }
    # Ports must be known on the canvas, and blocks are named before they exist.
    allowed = {"ampctls_doa_estimator": {"snapshots"}, "ampctls_recording_sink": {"chain"}}
    allowed["ampctls_emitter_estimator"] = {"snapshots", "max_count"}
    allowed["ampctls_recording_source"] = {"channels"}
    assert differing == allowed.get(block_id, set())

    setters = {name for name in vars(function) if name.startswith("set_")} - {"set_calibration"}
    setters -= {f"set_{name}" for name in NOT_OFFERED.get(block_id, ())}
    assert {callback.split(".")[2].split("(")[0] for callback in block.get_callbacks()} == setters
    assert faults(block) == []
    assert len(block.documentation[""]) > 60


@pytest.mark.parametrize(
    ("block_id", "values"),
    [
        ("ampctls_harmonic_estimator", {"passthrough": "True", "length": "50"}),
        ("ampctls_doa_estimator", {}),
        ("ampctls_doa_estimator", {"covariance": "True"}),
        ("ampctls_rsf_estimator", {}),
        ("ampctls_sweep_estimator", {}),
        ("ampctls_snapshot_collector", {"antennas": "3", "real": "True"}),
        ("ampctls_pulse_collector", {"reference": "True"}),
        ("ampctls_echo_simulator", {"reference": "True"}),
        ("ampctls_pulse_collector", {"reference": "True", "antennas": "3"}),
        ("ampctls_echo_simulator", {"reference": "True", "array": "ampctls_gr.LinearArray(3)"}),
        ("ampctls_rsf_estimator", {"passthrough": "True", "array": "ampctls_gr.LinearArray(3)"}),
        ("ampctls_radar_calibrator", {}),
        ("ampctls_array_calibrator", {}),
        ("ampctls_array_simulator", {"directions": "[1, 2]"}),
        ("ampctls_hopped_pulse_source", {}),
        ("ampctls_gr_radar_adapter", {}),
        ("ampctls_field_stream", {}),
        ("ampctls_result_logger", {}),
        ("ampctls_map_writer", {"latitude": "-33.9", "longitude": "18.4"}),
    ],
)
def test_ports_match_and_callbacks_run(place, block_id, values):
    block = place(block_id, **values)
    function, given = call_of(block)
    made = function(**given)
    sides = (
        (block.active_sinks, made.input_signature()),
        (block.active_sources, made.output_signature()),
    )
    for ports, signature in sides:
        streams = [port for port in ports if port.domain == "stream"]
        assert [port.item_size for port in streams] == [
            signature.sizeof_stream_item(n) for n in range(signature.max_streams())
        ]
    theirs = {port.key for port in (*block.sinks, *block.sources) if port.domain == "message"}
    assert theirs == {
        *pmt.to_python(made.message_ports_in()),
        *pmt.to_python(made.message_ports_out()),
    } - {"system"}
    for callback in block.get_callbacks():
        eval(callback.replace("self.tested", "made"), NAMES | {"made": made})


@pytest.mark.parametrize(
    ("layout", "elements"), [("line", 4), ("circle", 4), ("sparse", 3), ("plane", 3)]
)
def test_the_array_variable(place, layout, elements):
    positions = "[(0, 0), (0.4, 0), (0, 0.4)]" if layout == "plane" else "[0, 0.5, 1.5]"
    block = place("ampctls_array", layout=layout, positions=positions)
    generated = eval(block.templates.render("var_make").split(" = ")[-1], NAMES)
    assert generated.length == elements
    assert generated.arguments() == block.parent.namespace["tested"].arguments()


@pytest.mark.parametrize(
    ("block_id", "values"),
    [
        ("ampctls_hop_plan", {"step": "2e6"}),
        ("ampctls_harmonic_estimator", {"false_alarm": "2"}),
        ("ampctls_doa_estimator", {"count": "4"}),
        ("ampctls_map_writer", {"latitude": "91"}),
        ("ampctls_map_writer", {"station_name": "a,b"}),
    ],
)
def test_a_wrong_value_turns_the_block_red(place, block_id, values):
    assert faults(place(block_id, **values))
