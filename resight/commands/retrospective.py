"""``resight retrospective``."""

from pathlib import Path
from typing import Annotated

from resight import filenames
from resight.commands.data_options import DataOptions
from resight.commands.options import (
    NO_OPPOSITE,
    Count,
    Figures,
    Method,
    Overwrite,
    Seed,
    parse_list,
)
from resight.notice import notice_if_slow
from resight.output import choose_folder, reserve


def retrospective(
    data: Path,
    /,
    *,
    model: Annotated[list[str], NO_OPPOSITE],
    years: Count = 5,
    later_sightings: float = 0.0,
    settled_after: Count = 3,
    method: Method = "mcmc",
    seed: Seed = 1,
    jobs: Count | None = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
    reading: DataOptions | None = None,
) -> None:
    """Refit models without the last years, and show how their latest estimates were revised.

    Parameters
    ----------
    data
        Histories or sightings, as for `resight fit`.
    model
        A built-in model, such as noaa-births, or a TOML file. To compare several, repeat the flag
        or separate them by commas.
    years
        How many years to drop, one after another.
    later_sightings
        Also give each rebuilt catalog this share of the next year's sightings, for the models that
        use them.
    settled_after
        Score a year once it has so many years after it.
    method
        As for `resight fit`.
    seed
        The same seed gives the same numbers.
    jobs
        How many processes to use. By default all cores, if the fits take long enough.
    out
        The folder for the results. By default, out/retrospective-fits.
    """
    from estimate import load_model, retrospective

    reading = reading or DataOptions()
    names = [x for text in model for x in ([text] if Path(text).is_file() else parse_list(text))]
    models = [load_model(name, encoding=reading.encoding) for name in names]
    catalog, folder = reading.read(data), choose_folder(out, "retrospective-fits")
    inputs = [data, *map(Path, names), *reading.files]
    output = reserve(
        folder, filenames.RETROSPECTIVE, overwrite=overwrite, figures=figures, inputs=inputs
    )
    with notice_if_slow(f"Fitting each model {years + 1} times"):
        result = retrospective(
            catalog,
            models,
            years=years,
            method=method,
            seed=seed,
            later_sightings=later_sightings,
            settled_after=settled_after,
            jobs=jobs,
        )
    output.deliver(result)
