"""Works out 4nec2's expressions: arithmetic on numbers, symbols, units and wire gauges.

Nothing is handed to Python's own evaluator. Every value is a float, so no power can take long.
"""

import math
import re
from collections.abc import Callable, Mapping

from exposure.model.messages import Message

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
NAME = r"[^\W\d]\w*"
# In metres, farads and henries.
UNITS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048}
UNITS |= {"pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "nh": 1e-9, "uh": 1e-6, "mh": 1e-3}
_CONSTANTS = UNITS | {"pi": math.pi}
# Angles are in degrees, and `int` rounds to the nearest.
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sin": lambda angle: math.sin(math.radians(angle)),
    "cos": lambda angle: math.cos(math.radians(angle)),
    "tan": lambda angle: math.tan(math.radians(angle)),
    "atn": lambda ratio: math.degrees(math.atan(ratio)),
    "sqr": math.sqrt,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": lambda value: math.log(value),
    "log10": math.log10,
    "abs": math.fabs,
    "sgn": lambda value: (value > 0) - (value < 0),
    "int": lambda value: math.trunc(value + math.copysign(0.5, value)),
    "fix": math.trunc,
    "mod": math.fmod,
    "max": max,
    "min": min,
}
_TOKEN = re.compile(rf"{NUMBER}|#\d+|{NAME}|\S")
_MAX_QUOTED_LENGTH = 40


class _Unreadable(Exception):
    """An expression is not well formed. The argument, if there is one, says more."""


def evaluate(text: str, symbols: Mapping[str, float]) -> float:
    """The finite value of an expression. `symbols` have lower-case names. Raises ValueError with the cause."""
    quoted = text.strip()[:_MAX_QUOTED_LENGTH]
    try:
        value = _Expression(text, symbols).whole()
    except _Unreadable as error:
        cause = error.args[0] if error.args else Message("{text!r} is not a number or an expression", text=quoted)
        raise ValueError(cause) from None
    except (ArithmeticError, ValueError, TypeError, RecursionError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(Message("{text!r} has no finite value", text=quoted))
    return value


def _gauge_radius_m(digits: str) -> float:
    """The radius of a wire of an American gauge, whose diameter is 0.127 mm × 92^((36 − n) / 39). 00 is n = −1."""
    gauge = float(digits) if digits.strip("0") else 1 - len(digits)
    return 0.127e-3 / 2 * math.pow(92, (36 - gauge) / 39)


class _Expression:
    """Reads one expression from left to right. Each method takes the tokens of one rule, and gives their value."""

    def __init__(self, text: str, symbols: Mapping[str, float]) -> None:
        # The next token is the last, and "" marks the end.
        self._tokens, self._symbols = ["", *reversed(_TOKEN.findall(text.lower()))], symbols

    def whole(self) -> float:
        value = self._sum()
        if self._tokens != [""]:
            raise _Unreadable
        return value

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def _sum(self) -> float:
        value = self._product()
        while sign := self._take("+", "-"):
            value += self._product() * (1 if sign == "+" else -1)
        return value

    def _product(self) -> float:
        value = self._power()
        while operator := self._take("*", "/"):
            value = value * self._power() if operator == "*" else value / self._power(may_have_unit=False)
        return value

    def _sign(self) -> int:
        return -1 if self._take("+", "-") == "-" else 1

    def _power(self, may_have_unit: bool = True) -> float:
        sign, value = self._sign(), self._operand()
        # Programs differ on what `a^b^c` and `1/2in` mean, so neither is read.
        if self._take("^"):
            value = math.pow(value, self._sign() * self._operand())
        elif may_have_unit and (unit := self._take(*UNITS)):
            value *= self._symbols.get(unit, UNITS[unit])
        return sign * value

    def _operand(self) -> float:
        if self._take("("):
            value, *others = self._arguments()
            if others:
                raise _Unreadable
            return value
        token = self._tokens.pop()
        if re.fullmatch(NUMBER, token):
            return float(token)
        if re.fullmatch(r"#\d+", token):
            return _gauge_radius_m(token[1:])
        if not re.fullmatch(NAME, token):
            raise _Unreadable
        if token in _FUNCTIONS and self._take("("):
            return float(_FUNCTIONS[token](*self._arguments()))
        if (known := self._symbols.get(token, _CONSTANTS.get(token))) is None:
            raise _Unreadable(Message("no SY card above defines {name!r}", name=token[:_MAX_QUOTED_LENGTH]))
        return known

    def _arguments(self) -> list[float]:
        """The values up to a closing bracket."""
        values = [self._sum()]
        while self._take(","):
            values.append(self._sum())
        if not self._take(")"):
            raise _Unreadable
        return values
