"""How a dossier writes numbers, lists and the register's values in one language."""

import math
from collections.abc import Sequence

import numpy as np

from exposure.model.rounding import significant_figure
from workers.i18n.translator import Translator

# It fills a cell to which nothing applies. A value that should be on file and is not is shown as missing instead.
DASH = "—"
_SMALLEST_LEVEL = 1e-4


class DossierTranslator(Translator):
    """A translator with a dossier's formats for numbers. They have a true minus sign, no exponent and no grouping."""

    def stated(self, value: object) -> str:
        """A value of the register or the rule set, as it was stated: a number keeps up to eight digits."""
        if isinstance(value, bool):
            return self.pgettext("dossier value", "yes") if value else self.pgettext("dossier value", "no")
        if isinstance(value, list | tuple):
            items = (f"({self.stated(v)})" if isinstance(v, list | tuple) else self.stated(v) for v in value)
            return "; ".join(items) or DASH
        if isinstance(value, float):
            # An infinite cap is spelt as in the rule set's JSON.
            return "Infinity" if value == math.inf else self.significant(value, 8)
        return str(value)

    def stated_or_none(self, value: object) -> str | None:
        """As `stated`, but None stays None, so that a table shows the value as missing."""
        return None if value is None else self.stated(value)

    def significant(self, value: float, digits: int = 3) -> str:
        """The number to so many significant digits, with no trailing zeros after the decimal mark."""
        # Adding zero turns a negative zero into a plain one.
        return self._typeset(np.format_float_positional(value + 0.0, precision=digits, fractional=False, trim="-"))

    def fixed(self, value: float, places: int = 0) -> str:
        """The number to so many decimal places."""
        return self._typeset(f"{value:z.{places}f}")

    def level(self, value: float, limit: float = 1) -> str:
        """A flux density or a quotient to three significant digits: two under 0.01, and only a bound under 0.0001.

        It is never rounded to its `limit`.
        """
        if value < _SMALLEST_LEVEL:
            return f"<{self.significant(_SMALLEST_LEVEL)}"
        return self._typeset(significant_figure(value, 2 if value < 0.01 else 3, limit))

    def code_list(self, codes: Sequence[str], max_shown: int = 12) -> str:
        """The first `max_shown` codes, and how many more there are."""
        shown, rest = ", ".join(codes[:max_shown]), len(codes) - max_shown
        if rest <= 0:
            return shown
        # Translators: {codes} is a list of the codes of buildings or antennas.
        return self.ngettext("{codes} and {count} more", "{codes} and {count} more", rest, codes=shown)

    def format_field(self, value: object, format_spec: str) -> str:
        """The text of one field of a sentence. A float that has no format of its own is written as stated."""
        if isinstance(value, float) and not format_spec:
            return self.stated(value)
        return super().format_field(value, format_spec)

    def _typeset(self, number: str) -> str:
        return self.with_decimal_mark(number).replace("-", "−")
