"""Copies and pickles of objects whose arrays kernels write to.

Such arrays must be writable, and an array that two parts share must stay one. joblib keeps neither,
and Ray and Dask may lend read-only buffers. So a sealed object hands its arrays over as bytes.
"""

import io
import pickle
from copy import deepcopy
from types import FunctionType, ModuleType
from typing import Any, Self

import numpy as np

_OUR_PARTS = ("bdoa", "numpy", "builtins", "functools")  # the modules of their classes


class Sealed:
    """Pickles its own parts by itself, and leaves the others to the caller's pickler."""

    def __getstate__(self) -> tuple[bytes, list[object]]:
        file = io.BytesIO()
        (pickler := _Pickler(file)).dump(vars(self))
        return file.getvalue(), pickler.others

    def __setstate__(self, state: tuple[bytes, list[object]]) -> None:
        vars(self).update(_Unpickler(*state).load())

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A plain deep copy has neither fault, and is quicker."""
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)  # under which every array is loaded as writable
        self.others: list[object] = []

    def persistent_id(self, value: object) -> int | None:
        """Leave out a user's objects and code, and what is shared with the world outside."""
        module = type(value).__module__.partition(".")[0]
        is_code = isinstance(value, type | FunctionType | ModuleType)
        stands_alone = module == "bdoa" and hasattr(value, "__deepcopy__")  # as an `Instance` does
        is_shared = stands_alone or isinstance(value, np.random.Generator)
        if module in _OUR_PARTS and not (is_code or is_shared):
            return None
        self.others.append(value)
        return len(self.others) - 1


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, others: list[object]) -> None:
        super().__init__(io.BytesIO(content))
        self._others = others

    def persistent_load(self, place: Any) -> object:
        return self._others[place]
