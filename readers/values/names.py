"""Tells when two names are the same but for letter case, spaces or the kind of quotes."""

import re
from collections.abc import Iterable


def folded(name: str) -> str:
    """The form in which names are compared."""
    return " ".join(re.sub("[«»“”„]", '"', name.casefold().replace("ё", "е")).split())


class Spellings(dict[str, str]):
    """`spellings[name]` is the name as it was first spelled. The `known` ones come first, and each stays as it is."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        super().__init__((name, name) for name in known)
        self._by_folded = {folded(name): name for name in reversed(self)}

    def __missing__(self, name: str) -> str:
        self[name] = spelling = self._by_folded.setdefault(folded(name), name)
        return spelling
