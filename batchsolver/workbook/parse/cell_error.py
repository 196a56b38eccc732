"""The error that stops the reading of one cell."""

from typing import Any


class CellError(Exception):
    """A cell holds no usable value. The text says what to type instead."""

    def __init__(self, cure: str, *, code: str, **fields: Any) -> None:
        super().__init__(cure)
        self.code, self.fields = code, fields
