"""The arithmetic that estimators share, on plain arrays. A row's answer never depends on the rows beside it."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
