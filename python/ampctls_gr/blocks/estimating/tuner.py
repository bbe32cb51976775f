"""The estimator block's plan, for its settings and the tuning that the stream's tags give."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...estimation.options import TABLE, TUNING, Options
from ...estimation.plan import Plan
from ...models import Model
from ..plumbing.vector_tags import Tuning
from .settings import Settings


class Tuner:
    """`has_band` is False, with one warning, while the stream's rate leaves nothing of the band."""

    def __init__(
        self, settings: Settings, follow_tags: bool, threads: int, warn: Callable[[str], None]
    ) -> None:
        self._settings, self._warn = settings, warn
        self.follow_tags = bool(follow_tags)
        self.plan = Plan(settings.model, settings.options, threads)
        self.has_band = True
        self._made_from: tuple[Model, Options, Tuning | None]
        self._made_from = settings.model, settings.options, None

    def plan_for(self, tuning: Tuning) -> Plan:
        """The last plan, unless the settings or the tuning have changed."""
        given, options = self._settings.model, self._settings.options
        last = self._made_from
        if last[0] is given and last[1] is options and last[2] == tuning:
            return self.plan
        self._made_from = given, options, tuning
        model = self._settings.for_real_samples(given) if tuning.get("real") else given
        has_band = True
        if self.follow_tags:
            tuning = {name: tuning[name] for name in TUNING if name in tuning}
            model, has_band = _following(model, tuning)
            if options.band is not None:
                tuned, options = options, replace(options, band=None)
                with suppress(ValueError):
                    options = _with_band_moved(tuned, given, tuning)
                has_band = options.band is not None
        if self.has_band and not has_band:
            self._warn(
                "the band lies outside the stream at its new sample rate; the results are empty "
                "until the rate or the band changes"
            )
        self.plan, self.has_band = Plan(model, options, self.plan.threads), has_band
        return self.plan


def _following(model: Model, tuning: Tuning) -> tuple[Model, bool]:
    """The retuned model, and whether it could keep its band."""
    try:
        return model.following(**tuning), True
    except ValueError:
        if getattr(model, "band", None) is None:
            raise
        return model.with_arguments(band=None).following(**tuning), False


def _with_band_moved(options: Options, model: Model, tuning: Tuning) -> Options:
    in_options = TABLE["center_freq"].suits(model)
    before = {name: getattr(options, name) for name in TUNING} if in_options else model.tuning
    now = {**before, **tuning}
    return options.tuned(
        now.get("sample_rate"), now.get("center_freq"), before.get("center_freq"), keep=in_options
    )
