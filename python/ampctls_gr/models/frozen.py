"""Refuses edits to a finished model. Its parts follow from one another, and plans rely on them."""

import functools
from typing import Any, NoReturn, TypeVar

import numpy as np

Same = TypeVar("Same", bound="Frozen")


class FrozenModelError(AttributeError, ValueError):
    """Also a ValueError, which is what NumPy raises for a read-only array."""


def _refuse(what: str) -> NoReturn:
    raise FrozenModelError(
        f"{what} cannot be changed; make a changed model with "
        "model.with_arguments(name=value), or with its constructor"
    )


class _FrozenArray(np.ndarray):
    """Read-only, and says what to do instead. Its copies can be written to."""

    def _check_writable(self) -> None:
        if not self.flags.writeable:
            _refuse("a model's array")

    def __setitem__(self, place: Any, value: Any) -> None:
        self._check_writable()
        super().__setitem__(place, value)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **others: Any) -> Any:
        for target in inputs[:1] if method == "at" else others.get("out", ()):
            if isinstance(target, _FrozenArray):
                target._check_writable()
        if "out" in others:
            others["out"] = tuple(map(_plain, others["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **others)

    def __repr__(self) -> str:
        return repr(_plain(self))


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _FrozenArray) else value


def frozen(value: Any) -> Any:
    """An array as a read-only copy, and a list as a tuple."""
    if isinstance(value, list) or type(value) is tuple:
        return tuple(map(frozen, value))
    if type(value) is np.ndarray or (isinstance(value, _FrozenArray) and value.flags.writeable):
        value = np.array(value)
        value.flags.writeable = False
        return value.view(_FrozenArray)
    return value


class Frozen:
    """Public attributes are fixed once the outermost `__init__` has returned."""

    _is_frozen = False
    _settable: tuple[str, ...] = ()

    def __init_subclass__(cls, **others: Any) -> None:
        super().__init_subclass__(**others)
        if (build := vars(cls).get("__init__")) is None:
            return

        @functools.wraps(build)
        def build_and_freeze(self: Frozen, /, *arguments: Any, **keywords: Any) -> None:
            build(self, *arguments, **keywords)
            if type(self).__init__ is build_and_freeze:
                self.freeze()

        cls.__init__ = build_and_freeze  # type: ignore[assignment, method-assign]

    def freeze(self: Same) -> Same:
        """The last step of a constructor that does not call `__init__`."""
        if not self._is_frozen:
            self.__setstate__(dict(vars(self)))
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying and unpickling make arrays writable again."""
        for name, value in state.items():
            vars(self)[name] = value if self._is_free(name) else frozen(value)
        vars(self)["_is_frozen"] = True

    def _is_free(self, name: str) -> bool:
        return name.startswith("_") or name in self._settable

    def _check_free(self, name: str) -> None:
        if self._is_frozen and not self._is_free(name):
            _refuse(f"{type(self).__name__}.{name}")

    def __setattr__(self, name: str, value: Any) -> None:
        self._check_free(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._check_free(name)
        super().__delattr__(name)


def variant(model: Same, **attributes: Any) -> Same:
    """A copy for a solver's own use. Nothing that follows from these attributes is updated."""
    copy = object.__new__(type(model))
    vars(copy).update(vars(model), **attributes)
    return copy
