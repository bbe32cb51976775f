"""The table of result fields. Messages, logs, displays, Companion and the manual follow from it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Field:
    """role: a "quantity" places a component, a "detail" describes a tone, and a "component" field
        is any other of a component. A snapshot has one "snapshot" value or boolean "flag", and in
        a stream a "label".
    std: there is also `<name>_std`, its standard error.
    since: the log version that added it to the results of a model that had logs already. In a
        CSV, the columns of each version follow the older ones, in this table's order.
    tracked: tracks add `smoothed_<name>` and `<name>_rate`.
    annotated: a value of the snapshot that each SigMF annotation repeats.

    A detail also has:
    columns: those of its value, and of any variance, in the solver's `envelope`.
    rate_power: the power of the sample rate that takes it from samples to `unit`.
    steady: its value for a steady tone: "zero", or the snapshot's "middle". The solver gives
        the difference from that. Tables show it where it is not zero; they leave out one that is
        usually the middle.
    """

    name: str
    role: Literal["quantity", "detail", "component", "snapshot", "flag", "label"]
    meaning: str
    unit: str = ""
    std: bool = False
    since: int = 1
    tracked: bool = False
    annotated: bool = False
    columns: tuple[int, ...] = ()
    rate_power: int = 0
    steady: Literal["zero", "middle"] = "zero"

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, f"{self.name}_std") if self.std else (self.name,)

    @property
    def track_names(self) -> tuple[str, ...]:
        return (f"smoothed_{self.name}", f"{self.name}_rate") if self.tracked else ()


# fmt: off
TABLE = (
    Field("count", "snapshot", "The number of components. An all-zero snapshot has none."),
    Field("frequency", "quantity", "Of a tone, or of an emitter's centre.",
          "Hz", std=True, tracked=True),
    Field("angle", "quantity", "From a linear array's broadside.", "°", std=True, tracked=True),
    Field("azimuth", "quantity", "Counter-clockwise from +x.", "°", std=True, tracked=True),
    Field("elevation", "quantity", "Above the level plane.", "°", std=True, tracked=True),
    Field("range", "quantity", "Of a radar's target, or of a sweep's echo.",
          "m", std=True, tracked=True),
    Field("velocity", "quantity", "Of a radar's target; positive approaching.",
          "m/s", std=True, tracked=True),
    Field("delay", "quantity", "Of a sweep's echo.", "s", std=True),
    Field("p", "component", "A target's range as the paper gives it.", std=True),
    Field("q", "component", "A target's velocity as the paper gives it.", std=True),
    Field("bandwidth", "component", "Of an [emitter](arrays.md#emitters).", "Hz"),
    Field("power", "component", "Of an emitter."),
    Field("amplitude", "component",
          "Complex, at the first sample; `(K, L)` for L looks. From a covariance, the magnitudes."),
    Field("magnitude", "component", "The amplitude's size, RMS over the looks."),
    Field("snr_db", "component",
          "The mean power over that of the noise. Where the floor is not flat, the noise is taken "
          "at the tone's frequency. A tone's own skirt is not noise.", "dB"),
    Field("noise_power", "snapshot", "Of one sample, allowing for what the fit removed."),
    Field("residual_power", "snapshot", "What the fit leaves of one sample."),
    Field("max_count_reached", "flag", "There may be more components."),
    Field("valid", "flag", "False for a row with NaN or Inf. `estimate` raises instead."),
    Field("converged", "flag",
          "False if the fit was stopped, or [held apart](method.md#opposed-pairs)."),
    Field("misfit", "flag",
          "The residual shows that [the model does not hold](method.md#misfit), so the result "
          "should be doubted.", since=2, annotated=True),
    Field("drift", "detail", "Of a tone's frequency; 0 where the data show none.",
          "Hz/s", std=True, since=2, columns=(0, 2), rate_power=2),
    Field("decay", "detail", "Of a tone's amplitude; 0 where the data show none.",
          "1/s", std=True, since=2, columns=(1, 3), rate_power=1),
    Field("frequency_time", "detail",
          "When a tone has its `frequency`, from the snapshot's first sample. That is the middle, "
          "unless 99% of the tone's energy lies to one side of it; then it is that energy's "
          "centre.",
          "s", since=3, columns=(5,), rate_power=-1, steady="middle"),
    Field("linewidth", "detail",
          "The full width at half power of a tone whose phase wanders; 0 where the data show no "
          "skirt.", "Hz", since=3, columns=(4,), rate_power=1),
    Field("fundamental", "component",
          "With `harmonics`, that of the tone's family, counted from `center_freq`; NaN outside a "
          "family.", "Hz", since=3),
    Field("order", "component",
          "With `harmonics`, the tone's multiple of its `fundamental`; 0 outside a family.",
          since=3),
    Field("thd", "component",
          "With `harmonics`, the family's total harmonic distortion, as a ratio of amplitudes; NaN "
          "outside a family, and in one without order 1.", since=3),
    Field("dead_channel", "snapshot",
          "An array's [dead channel](arrays.md#channel-errors), or −1.", since=2),
    Field("bearing", "quantity", "Clockwise from north, at an array with a `heading`.",
          "°", std=True, since=2),
    Field("dropped_pulses", "snapshot",
          "How many of a radar burst's pulses were left out, as corrupt or as `missing`.",
          since=3),
    Field("index", "label",
          "The snapshot's or burst's number. It jumps over those that were dropped or skipped."),
    Field("offset", "label", "Its first sample in the collector's input."),
    Field("time", "label",
          "Seconds from the stream's first sample to this one, gaps included, where the rate is "
          "known.", "s", since=2, annotated=True),
    Field("rx_time", "label",
          "That sample's time as (seconds, fraction), where the stream tells it."),
    Field("track", "component",
          "With [tracks](tracks.md), the source's number. Each quantity that they follow also "
          "gets a smoothed value and a rate, such as `smoothed_frequency` and `frequency_rate`.",
          since=2),
)
# fmt: on

_BY_NAME = {name: field for field in TABLE for name in field.names}


def with_role(*roles: str) -> list[Field]:
    return [field for field in TABLE if field.role in roles]


def names_of(*roles: str) -> tuple[str, ...]:
    return tuple(name for field in with_role(*roles) for name in field.names)


def field_of(name: str) -> Field | None:
    """None for a quantity that only its own model knows."""
    if name not in _BY_NAME and (name.startswith("smoothed_") or name.endswith("_rate")):
        return _BY_NAME["track"]
    return _BY_NAME.get(name)


ENVELOPE_COLUMNS = sum(len(field.columns) for field in TABLE)
SHOWN_DETAILS = tuple(field for field in with_role("detail") if field.steady == "zero")
REAL_VALUED = tuple(
    name
    for field in TABLE
    for name in (*field.names, *field.track_names)
    # A float cannot hold these.
    if name not in ("amplitude", "index", "offset", "rx_time")
)
