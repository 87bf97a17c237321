"""A model as a user states it: a family, formulas and priors, in Python or in TOML."""

import re
from keyword import iskeyword
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from estimate.errors import InputError
from estimate.files import parse_stamped, read_text
from estimate.model.expressions import BUILT_IN, names_in
from estimate.model.formula import parse_formula
from estimate.model.priors import parse_prior

FORMAT = 1


def _checked_by(check: Any) -> AfterValidator:
    def validate(text: str) -> str:
        check(text)
        return text

    return AfterValidator(validate)


FormulaText = Annotated[str, Field(max_length=2000), _checked_by(parse_formula)]
Expression = Annotated[str, Field(max_length=2000), _checked_by(names_in)]
PriorText = Annotated[str, _checked_by(parse_prior)]
_STRICT = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class FixedRate(BaseModel):
    """A probability that is given, and not estimated, wherever a condition holds."""

    model_config = _STRICT

    rate: Literal["survival", "detection"]
    where: Expression
    value: float = Field(ge=0, le=1)


class Model(BaseModel):
    """A capture-recapture model. docs/models.md explains each field, with the equations."""

    model_config = _STRICT

    name: str = "model"
    description: str = ""
    family: Literal["jolly-seber", "popan", "cjs"] = "jolly-seber"
    survival: FormulaText = "1"
    detection: FormulaText = "1"
    entry: FormulaText | None = None
    divide_by: Annotated[tuple[str, ...], Field(strict=False)] = ()
    year_effects: Literal["exchangeable", "first-zero", "remainder"] = "exchangeable"
    adult_age: int = Field(default=5, ge=1)
    minimum_ages: bool = False
    likelihood: Literal["full", "conditional"] = "full"
    augmentation: int | None = Field(default=None, ge=1, le=1_000_000)
    births: bool = False
    last_calves_catalogued: bool = False
    cohorts: bool = False
    delayed_identification: bool = False
    recovery: bool = False
    later_sightings: bool = True
    unseen_enter_from: int | None = None
    removal_limit: float | None = Field(default=None, ge=0)
    rules: dict[str, int] = {}
    variables: dict[str, Expression] = {}
    priors: dict[str, PriorText] = {}
    fixed: Annotated[tuple[FixedRate, ...], Field(strict=False)] = ()

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        only_for = {
            "births": ["jolly-seber"],
            "augmentation": ["jolly-seber"],
            "unseen_enter_from": ["jolly-seber"],
            "likelihood": ["popan"],
            "minimum_ages": ["cjs"],
            "entry": ["jolly-seber", "popan"],
        }
        for field, families in only_for.items():
            if self.family not in families and getattr(self, field) != _default(field):
                raise ValueError(f"{field} needs family {' or '.join(map(repr, families))}.")
        for field in ("last_calves_catalogued", "cohorts", "delayed_identification"):
            if getattr(self, field) and not self.births:
                raise ValueError(f"{field} needs births = true.")
        if self.last_calves_catalogued and self.delayed_identification:
            raise ValueError("With delayed_identification, the last calves cannot be catalogued.")
        if self.cohorts and self.unseen_enter_from is not None:
            raise ValueError("unseen_enter_from cannot be used with cohorts.")
        for rule in self.rules:
            if not re.fullmatch(r"[a-zA-Z]\w*(?<!_)", rule, re.ASCII) or iskeyword(rule):
                raise ValueError(f"A rule's name is a word of letters, digits and _, not {rule!r}.")
            if rule in (*self.variables, *BUILT_IN, "intercept"):
                raise ValueError(f"{rule} already has a meaning. Give the rule another name.")
        for formula in map(parse_formula, (self.survival, self.entry_formula)):
            if formula.animal_effect or formula.mixture_classes > 1:
                raise ValueError("(1|animal) and mixture(n) can only stand in detection.")
        return self

    @property
    def definitions(self) -> dict[str, str]:
        """The expression of each named variable. A rule is 1 from its first year on."""
        return {rule: f"I(year >= {year})" for rule, year in self.rules.items()} | self.variables

    @property
    def survival_formula(self) -> str:
        """The formula for survival, with a step for each rule that it does not mention."""
        used = parse_formula(self.survival).variables
        return " + ".join([self.survival, *(rule for rule in self.rules if rule not in used)])

    @property
    def entry_formula(self) -> str:
        """The formula for entry after the first occasion: by default a free rate for each."""
        return self.entry or ("1" if self.births else "0 + time")

    def with_values(self, **changes: Any) -> "Model":
        """Return a checked copy with some fields changed."""
        return Model(**self.model_dump() | changes)

    def with_formulas(
        self, *, survival: str | None = None, detection: str | None = None, entry: str | None = None
    ) -> "Model":
        """Return a copy with other formulas. One that is not given stays as it is."""
        formulas = {"survival": survival, "detection": detection, "entry": entry}
        return self.with_values(**{rate: f for rate, f in formulas.items() if f is not None})

    def to_toml(self) -> str:
        """Return the text of a file that `load_model` reads back to this model."""
        fields = self.model_dump(mode="json", exclude_defaults=True)
        return tomli_w.dumps({"format": FORMAT, "name": self.name, "family": self.family} | fields)


def model_presets() -> dict[str, Path]:
    """Return the name and the TOML file of each built-in model."""
    files = (Path(__file__).parent / "presets").glob("*.toml")
    return dict(sorted((file.stem, file) for file in files))


def load_model(name_or_path: str | Path, *, encoding: str | None = None) -> Model:
    """Return a built-in model by its name, or the model in a TOML file.

    ``encoding``, such as ``"cp1251"``, is that of a file which is not Unicode.
    """
    presets = model_presets()
    path = presets.get(str(name_or_path), Path(name_or_path))
    if not path.is_file():
        raise InputError(
            f"There is no model or file named {str(name_or_path)!r}. "
            f"Give a TOML file or one of: {', '.join(presets)}."
        )
    return parse_model(read_text(path, encoding), path)


def parse_model(text: str, path: Path) -> Model:
    """Return the model in ``text``, which came from ``path``."""
    try:
        fields = parse_stamped(text, FORMAT)
        if not fields:
            raise InputError("it is empty. `resight show cjs` prints a model to start from.")
        return Model(**{"name": path.stem} | fields)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _default(field: str) -> object:
    return Model.model_fields[field].default


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    place = ".".join(map(str, first["loc"]))
    if first["type"] == "extra_forbidden":
        known = FixedRate.model_fields if len(first["loc"]) > 1 else Model.model_fields
        return f"{place} is not a setting. The settings are: {', '.join(known)}."
    if first["type"] == "value_error":
        return f"{place}: {first['ctx']['error']}".removeprefix(": ")
    return f"{place}: {first['msg'].lower()}, got {first['input']!r}."
