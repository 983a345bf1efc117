"""Numbers that both Python and kernels read and write: the fields of an array of one record."""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

_Number = TypeVar("_Number", int, float)


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


class Field(Generic[_Number]):
    """An attribute that is kept in the field of its name in its owner's `status`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, owner: Any, _: type | None = None) -> _Number:
        return self if owner is None else owner.status[self._name].item()  # type: ignore[return-value]

    def __set__(self, owner: Any, value: _Number) -> None:
        owner.status[self._name] = value
