"""A model as a user states it: a family, formulas and priors, in Python or in TOML."""

import re
from keyword import iskeyword
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)

from estimate.errors import InputError
from estimate.files import parse_stamped, read_text
from estimate.model.expressions import BUILT_IN, names_in
from estimate.model.formula import parse_formula
from estimate.model.notation import notation
from estimate.model.priors import parse_prior
from estimate.model.share import parse_share

if TYPE_CHECKING:
    from estimate.families.protocol import Family

FORMAT = 1


def _checked_by(check: Any) -> AfterValidator:
    def validate(text: str) -> str:
        check(text)
        return text

    return AfterValidator(validate)


FormulaText = Annotated[str, Field(max_length=2000), _checked_by(parse_formula)]
Expression = Annotated[str, Field(max_length=2000), _checked_by(names_in)]
PriorText = Annotated[str, _checked_by(parse_prior)]
Names = Annotated[tuple[str, ...], Field(strict=False)]
_Label = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]
"""A name in a model's tables. A code or a site may be written as a number."""
Steps = Annotated[tuple[dict[_Label, dict[_Label, _Label]], ...], Field(strict=False)]
_Span = Annotated[tuple[int, int], Field(strict=False)]
_OWN_FIELD = ("survival", "detection", "entry")
"""The rates whose formulas are fields of a model. They may stand among its ``formulas`` too."""
_LEFT_OUT_IF_UNUSED: tuple[str, ...] = (
    "formulas",
    "states",
    "initial",
    "transition",
    "observation",
    "per_time",
)
_LEFT_OUT_IF_UNUSED += ("growth_spans", "share_marked", "shared_never_seen", "carry_forward")
_STRICT = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class FixedRate(BaseModel):
    """A rate that is given, and not estimated, wherever a condition holds."""

    model_config = _STRICT

    rate: str
    where: Expression = "TRUE"
    value: float = Field(ge=0)


class Model(BaseModel):
    """A capture-recapture model. docs/reference/models.md has each field, and the equations."""

    model_config = _STRICT

    name: str = "model"
    description: str = ""
    family: str = "jolly-seber"
    survival: FormulaText = "1"
    detection: FormulaText = "1"
    entry: FormulaText | None = None
    divide_by: Names = ()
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
    growth_spans: Annotated[tuple[_Span, ...], Field(strict=False)] = ()
    share_marked: Annotated[str, _checked_by(parse_share)] | None = None
    shared_never_seen: bool = False
    carry_forward: Names = ()
    rules: dict[str, int] = {}
    variables: dict[str, Expression] = {}
    priors: dict[str, PriorText] = {}
    fixed: Annotated[tuple[FixedRate, ...], Field(strict=False)] = ()
    formulas: dict[str, FormulaText] = {}
    states: Annotated[tuple[_Label, ...], Field(strict=False)] = ()
    initial: dict[_Label, _Label] = {}
    transition: Steps = ()
    observation: Steps = ()
    per_time: Names = ("survival",)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**_with_own_fields(fields))
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        from estimate.families import FAMILIES  # They are built on this class.

        if self.family not in FAMILIES:
            raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {self.family!r}.")
        for field in type(self).model_fields:
            takers = [name for name, family in FAMILIES.items() if field in family.settings]
            if takers and self.family not in takers and getattr(self, field) != _default(field):
                raise ValueError(f"{field} needs family {' or '.join(map(repr, takers))}.")
        for rule in self.rules:
            if not re.fullmatch(r"[a-zA-Z]\w*(?<!_)", rule, re.ASCII) or iskeyword(rule):
                raise ValueError(f"A rule's name is a word of letters, digits and _, not {rule!r}.")
            if rule in (*self.variables, *BUILT_IN, "intercept"):
                raise ValueError(f"{rule} already has a meaning. Give the rule another name.")
        self._family.check()
        stated = [rate for rate in _OWN_FIELD if getattr(self, rate) != _default(rate)]
        rates = self._family.rates()
        for rate in (*stated, *self.formulas, *(rule.rate for rule in self.fixed)):
            if rate not in rates:
                raise ValueError(
                    f"{rate} is not a rate of this model, which has {', '.join(rates)}."
                )
        for given in (x for x in self.fixed if x.value > 1 and rates[x.rate].link != "log"):
            raise ValueError(
                f"The fixed value of {given.rate} must be a probability from 0 to 1, not "
                f"{given.value:g}."
            )
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out what this model has no use for, so that stored studies know it unchanged."""
        unused = {x for x in _LEFT_OUT_IF_UNUSED if getattr(self, x) == _default(x)}
        return {name: value for name, value in dump(self).items() if name not in unused}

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

    @property
    def notation(self) -> str:
        """The model as Lebreton et al. (1992) write it, such as ``phi(t) p(.)``."""
        return notation(self, self._family.symbols)

    @property
    def rate_formulas(self) -> dict[str, str]:
        """The formula of each of the model's rates, by name."""
        return {rate: self.formula(rate) for rate in self._family.rates()}

    @property
    def reported_rates(self) -> list[str]:
        """The names of the rates that have formulas, and of any that follow from them."""
        return self._family.reported_rates()

    @property
    def rates_per_time(self) -> list[str]:
        """The names of the reported rates that are given per unit of time."""
        return self._family.rates_per_time()

    @property
    def counts_animals(self) -> bool:
        """Whether a fit of it has abundance."""
        return self._family.counts_animals

    @property
    def has_states(self) -> bool:
        """Whether it tells live states apart, and so reads the codes of sightings."""
        return "states" in self._family.settings

    @property
    def _family(self) -> "Family":
        from estimate.families import family_of

        return family_of(self)

    def _states_rate(self, rate: str) -> bool:
        """Return whether it gives a rate a formula or a fixed value, and so takes it on."""
        return rate in (*self.formulas, *(given.rate for given in self.fixed))

    def formula(self, rate: str) -> str:
        """Return the formula of a rate: the one that is stated, or its family's default."""
        if rate in _OWN_FIELD:
            return self.detection if rate == "detection" else getattr(self, f"{rate}_formula")
        return self.formulas.get(rate) or self._family.rates()[rate].default

    def with_values(self, **changes: Any) -> "Model":
        """Return a checked copy with some fields changed."""
        return Model(**self.model_dump() | _with_own_fields(changes))

    def with_formulas(
        self,
        *,
        survival: str | None = None,
        detection: str | None = None,
        entry: str | None = None,
        **others: str | None,
    ) -> "Model":
        """Return a copy with other formulas, by rate. One that is not given stays as it is."""
        given = {"survival": survival, "detection": detection, "entry": entry} | others
        formulas = {rate: text for rate, text in given.items() if text is not None}
        return self.with_values(formulas=self.formulas | formulas)

    def to_toml(self) -> str:
        """Return the text of a file that `load_model` reads back to this model."""
        fields = self.model_dump(mode="json", exclude_defaults=True)
        return tomli_w.dumps({"format": FORMAT, "name": self.name, "family": self.family} | fields)


def model_presets() -> dict[str, Path]:
    """List the built-in models.

    Returns
    -------
    dict
        The file of each built-in model, by name.

    Examples
    --------
    >>> from estimate import model_presets
    >>> "popan" in model_presets()
    True
    """
    files = (Path(__file__).parent / "presets").glob("*.toml")
    return dict(sorted((file.stem, file) for file in files))


def load_model(name_or_path: str | Path, *, encoding: str | None = None) -> Model:
    """Return a built-in model, or the model in a TOML file.

    Parameters
    ----------
    name_or_path
        A preset's name, such as "cjs" or "popan", or a path. ``resight list`` names the presets.
    encoding
        That of a file which is not Unicode, such as "cp1251".

    Returns
    -------
    Model
        To vary it, use its ``with_formulas`` or ``with_values``.

    Examples
    --------
    >>> import resight
    >>> resight.load_model("cjs").with_formulas(survival="sex * time").notation
    'phi(sex*t) p(.)'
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


def _with_own_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """Move from ``formulas`` those that have fields of their own, so that a model has one form."""
    formulas = fields.get("formulas")
    if not isinstance(formulas, dict):
        return fields
    own = {rate: formulas[rate] for rate in _OWN_FIELD if rate in formulas}
    for rate in (rate for rate in own if fields.get(rate) not in (None, _default(rate), own[rate])):
        raise InputError(f"{rate} has a formula both by itself and in [formulas]. Keep one.")
    return fields | own | {"formulas": {k: v for k, v in formulas.items() if k not in own}}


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
