"""What a report calls a study's parts: the design's own labels, or else its names made readable."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from resight.reports.parts.numbers import spoken
from studies import Decline, Design, Parameter, Yearly

_WITH_UNIT = re.compile(r"(?P<name>.+) \((?P<unit>[^()]+)\)")
_COUNTS = re.compile(r"(abundance|deaths|entries|superpopulation|(fe)?males|mothers)(_.*)?")
_EFFECTS = re.compile(r"(survival|detection)_.+")
_SHORT_DIGITS, _MOST_DIGITS = 4, 12


@dataclass(frozen=True, slots=True)
class Labels:
    """The words for one design. A label may end with its unit, in brackets."""

    design: Design

    def estimator(self, name: str) -> str:
        return self.design.labels.get(name, name)

    def quantity(self, name: str) -> str:
        return self._split(name)[0]

    def unit(self, quantity: str) -> str:
        """Return the unit of a quantity's errors, or nothing if it is not known."""
        given, asked = self._split(quantity)[1], self.design.quantities[quantity]
        if given or isinstance(asked, Decline):
            return given or "share lost"
        if isinstance(asked, Yearly | Parameter) and _COUNTS.fullmatch(asked.variable):
            return "animals"
        return "log odds" * (
            isinstance(asked, Parameter) and bool(_EFFECTS.fullmatch(asked.variable))
        )

    def factor(self, name: str) -> str:
        return self._split(name)[0]

    def axis(self, factor: str) -> str:
        """Return a factor's words with its unit."""
        name, unit = self._split(factor)
        return f"{name} ({unit})" if unit else name

    def level(self, factor: str, level: str | float) -> str:
        """Return a level, rounded if it is long, but never so far that it looks like another."""
        if isinstance(level, str):
            return self.design.labels.get(level, level)
        assert self.design.factorial is not None
        others = [x for x in self.design.factorial.factors[factor] if not isinstance(x, str)]
        if level % 1 == 0 or float(_rounded(level, _SHORT_DIGITS)) == level:
            return f"{level:.{_MOST_DIGITS}g}"
        for digits in range(_SHORT_DIGITS - 1, _MOST_DIGITS):
            if [_rounded(x, digits) for x in others].count(_rounded(level, digits)) <= 1:
                return _rounded(level, digits)
        return f"{level:.{_MOST_DIGITS}g}"

    def amount(self, factor: str, level: str | float) -> str:
        """Return a level with its unit, such as ``25%``."""
        unit = "" if isinstance(level, str) else self._split(factor)[1]
        return f"{self.level(factor, level)} {unit}".strip().replace(" %", "%")

    def levels(self, levels: Mapping[str, str | float]) -> str:
        """Return a combination of levels, such as ``years: 4, cut: 25%``."""
        return ", ".join(f"{self.factor(x)}: {self.amount(x, at)}" for x, at in levels.items())

    def scenario(self, name: str) -> str:
        factorial = self.design.factorial
        if name in self.design.labels or factorial is None or name == factorial.base:
            return self.design.labels.get(name, name)
        usual = factorial.levels[factorial.base] if factorial.base else {}
        return self.levels(
            {x: at for x, at in factorial.levels[name].items() if usual.get(x) != at}
        )

    def _split(self, name: str) -> tuple[str, str]:
        if (label := self.design.labels.get(name)) is None:
            return spoken(name), ""
        match = _WITH_UNIT.fullmatch(label)
        return (match["name"], match["unit"]) if match else (label, "")


def _rounded(value: float, digits: int) -> str:
    digits = max(digits, len(str(abs(int(value)))))
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")
