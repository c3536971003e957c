"""Reads JSON a piece at a time, since a city's file would take many times its size in memory."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TextIO

_BLOCK = 2**20
# A GeoJSON sequence starts each record with the last of these.
_SPACE = re.compile(r"[ \t\r\n\x1e]*")
_DECODER = json.JSONDecoder()
# A number this close to the end of a block may go on in the next.
_NUMBER_TAIL = 4


class JsonError(Exception):
    """A fault in JSON's syntax, at a line of the file."""

    def __init__(self, detail: str, line: int) -> None:
        super().__init__(detail)
        self.line = line


class JsonStream:
    """The JSON documents in a text file: one, or a sequence of them."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._at, self._lines_before = file, "", 0, 0

    def documents(self, takers: Mapping[str, Callable[[Any], None]]) -> Iterator[Any]:
        """Each document. A list under a key of `takers` is left empty, and its items go to the taker."""
        while first := self._peek():
            yield self._object(takers) if first == "{" else self._value()

    def _object(self, takers: Mapping[str, Callable[[Any], None]]) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for _ in self._items("}"):
            if self._peek() != '"':
                raise self._error("Expecting a name in double quotes", self._at)
            key = self._value()
            self._expect(":")
            if key in takers and self._peek() == "[":
                document[key] = []
                for _ in self._items("]"):
                    takers[key](self._value())
            else:
                document[key] = self._value()
        return document

    def _items(self, closing: str) -> Iterator[None]:
        """Stops before each item of the list or object that opens here, for the caller to read it."""
        self._at += 1
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._expect(closing)

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                if not self._read_on():
                    raise self._error(error.msg, error.pos) from None
            except ValueError:
                raise self._error("Number too long", self._at) from None
            else:
                if end + _NUMBER_TAIL < len(self._text) or not self._read_on():
                    self._at = end
                    return value

    def _expect(self, sign: str) -> None:
        if self._peek() != sign:
            raise self._error(f"Expecting {sign!r}", self._at)
        self._at += 1

    def _peek(self) -> str:
        """The next character that is no space; empty at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def _read_on(self) -> bool:
        """Reads at least as much again as is pending, so that a long value is not parsed often. False at the end."""
        if block := self._file.read(max(_BLOCK, len(self._text) - self._at)):
            self._lines_before += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + block, 0
        return bool(block)

    def _error(self, detail: str, position: int) -> JsonError:
        return JsonError(detail, self._lines_before + self._text.count("\n", 0, position) + 1)
