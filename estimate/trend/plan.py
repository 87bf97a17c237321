"""What to project with: trend models, the treatment of their covariates, and a closure rule."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from estimate.data.tables.table import plain_name
from estimate.errors import InputError
from estimate.files import FilePath, parse_stamped, read_text

FORMAT = 1
AVERAGE, LAST_ESTIMATE = "average", "last_estimate"
"""The names in a column ``model`` that belong to no one model."""

_Column = Annotated[str, AfterValidator(plain_name)]


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class TrendModel(_Settings):
    """How a year's growth depends on the last year's, or else on covariates."""

    growth: Literal["independent", "random-walk", "autoregressive"] = "independent"
    covariates: Annotated[tuple[_Column, ...], Field(strict=False)] = ()

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.covariates and self.growth != "independent":
            raise ValueError("covariates need growth = 'independent'")
        if len(set(self.covariates)) < len(self.covariates):
            raise ValueError("a covariate is named twice")
        return self


class Treatment(_Settings):
    """What is done to a covariate before a model sees it, in this order."""

    log: bool = False
    interpolate: bool = False
    standardise: bool = True


class ProjectionPlan(_Settings):
    """Trend models by name, and a closure rule. docs/reference/projection.md explains each field.

    A year is closed if its point estimate is below ``threshold``, or if Nmin, the quantile
    ``nmin_quantile`` of its abundance, is below ``nmin_threshold``. A threshold of 0 never closes.
    """

    name: str = "plan"
    description: str = ""
    threshold: float = Field(default=0, ge=0)
    nmin_threshold: float = Field(default=0, ge=0)
    nmin_quantile: float = Field(default=0.2, gt=0, lt=1)
    models: dict[str, TrendModel] = Field(min_length=1)
    covariates: dict[_Column, Treatment] = {}

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            first = error.errors()[0]
            problem = first["msg"].removeprefix("Value error, ").lower()
            if first["type"] == "extra_forbidden":
                problem = "there is no such setting"
            raise InputError(
                f"{'.'.join(map(str, first['loc']))}: {problem}. "
                "`resight show gray-whale` prints a plan to start from."
            ) from None
        for name in self.models.keys() & {AVERAGE, LAST_ESTIMATE}:
            raise InputError(f"models: the results use the name {name!r}. Choose another.")

    def with_values(self, **changes: Any) -> "ProjectionPlan":
        """Return a checked copy with some fields changed."""
        return ProjectionPlan(**self.model_dump() | changes)


def plan_presets() -> dict[str, Path]:
    """List the built-in plans for `project`.

    Returns
    -------
    dict
        The file of each built-in plan, by name.

    Examples
    --------
    >>> from estimate import plan_presets
    >>> "gray-whale" in plan_presets()
    True
    """
    return {file.stem: file for file in sorted(Path(__file__).with_name("presets").glob("*.toml"))}


def load_plan(name_or_path: FilePath, *, encoding: str | None = None) -> ProjectionPlan:
    """Return a built-in plan for `project`, or the plan in a TOML file.

    Parameters
    ----------
    name_or_path
        A preset's name or a path.
    encoding
        That of a file which is not Unicode, such as "cp1251".

    Returns
    -------
    ProjectionPlan
        Its trend models and its thresholds.

    Examples
    --------
    >>> from estimate import load_plan
    >>> load_plan("gray-whale").threshold
    192.0
    """
    path = plan_presets().get(str(name_or_path), Path(name_or_path))
    if not path.is_file():
        raise InputError(f"{path}: is no plan. Give a TOML file, or {', '.join(plan_presets())}.")
    text = read_text(path, encoding)
    try:
        return ProjectionPlan(**{"name": path.stem} | parse_stamped(text, FORMAT))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
