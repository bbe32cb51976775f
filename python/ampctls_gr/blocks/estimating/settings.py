"""The model and options that the estimator block was given, and changes to them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...estimation.inputs import check_model
from ...estimation.options import TABLE, TUNING, Options
from ...estimation.plan import Plan
from ...foundation import checks
from ...models import Model


class Settings:
    """A change that the solver would refuse raises, and changes nothing.

    `on_retune` is called with the name of each tuning that is set. `check_new_model` may refuse a
    model too.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        snapshots: int = 1,
        covariance: bool = False,
    ) -> None:
        check_model(model)
        most = 2**31 - 1 if covariance else checks.MAX_VALUES // model.length
        self.snapshots = checks.whole("snapshots", snapshots, 1, most if model.columns == 1 else 1)
        self.covariance_of = self.snapshots if covariance else None
        self.shape = self._shape_for(model)
        self.on_retune: Callable[[str], None] = lambda name: None
        self.check_new_model: Callable[[Model], None] = lambda model: None
        self._check(model, options)
        self.model, self.options = model, options

    def set_option(self, name: str, value: Any) -> None:
        option = TABLE[name]
        if option.zero_is_none:
            value = value or None
        elif option.kind == "interval" and value is not None:
            value = tuple(np.ravel(value).tolist())
        # Tones keep their band in the model.
        if not option.suits(self.model) and hasattr(self.model, name):
            self.set_model(self.model.with_arguments(**{name: value}))
        else:
            self._set_options(replace(self.options, **{name: value}))

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._set_options(replace(self.options, sample_rate=sample_rate or None))
        self.on_retune("sample_rate")

    def set_center_freq(self, center_freq: float | None) -> None:
        old = self.options
        self._set_options(old.tuned(old.sample_rate, center_freq or None, old.center_freq))
        self.on_retune("center_freq")

    def set_model(self, model: Model) -> None:
        check_model(model)
        if self._shape_for(model) != self.shape:
            raise ValueError(
                f"the new model must have the length {self.shape[0]}, and as many gates"
            )
        self._check(model, self.options)
        self.check_new_model(model)
        for name in TUNING:
            if model.tuning.get(name) != self.model.tuning.get(name):
                self.on_retune(name)
        self.model = model

    def for_real_samples(self, model: Model) -> Model:
        """Settings that only a complex model can meet, such as a negative band, keep it complex."""
        try:
            real = model.for_real_samples()
            if real is not model:
                self._check(real, self.options)
        except ValueError:
            return model
        return real

    def _set_options(self, options: Options) -> None:
        self._check(self.model, options)
        self.options = options

    def _shape_for(self, model: Model) -> tuple[int, int]:
        if not self.covariance_of:
            return model.length, self.snapshots * model.columns
        if model.columns > 1 or model.length > checks.MAX_CHANNELS:
            raise ValueError(f"covariance needs one gate and a length up to {checks.MAX_CHANNELS}")
        return model.length, model.length

    def _check(self, model: Model, options: Options) -> None:
        """Solves one empty snapshot, which raises whatever a full one would."""
        if options.band and TABLE["center_freq"].suits(model) and options.center_freq is None:
            # The tuning may yet come as tags, so the band cannot be checked against it.
            options = replace(options, band=(0, 1e-9))
        empty = np.zeros((1, *self.shape), np.complex64)
        Plan(model, options).execute(empty, covariance_of=self.covariance_of)
