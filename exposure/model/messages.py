"""A text for users that can still be translated. Readers take it from `readers.files.messages`."""

from typing import Self


class Message(str):
    """An English text that remembers its template and its values, so that it can be rendered in another language.

    `Message("{cell!r} is not a number", cell=text)` equals the filled-in text. The template must be a literal, since
    the catalogues are made from the source. A value may be another `Message`. Joining one to other text, or slicing it,
    gives plain English.
    """

    __slots__ = ("template", "values")
    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        message = super().__new__(cls, template.format_map(values))
        message.template, message.values = template, values
        return message

    def __str__(self) -> str:
        # So that `str(error)` of an exception that was raised with a message is still that message.
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values
