"""``resight retrospective``."""

from pathlib import Path

from resight import filenames
from resight.commands.data_options import DataOptions
from resight.commands.options import Count, Method, Overwrite, Seed
from resight.notice import notice_if_slow
from resight.output import choose_folder, reserve


def retrospective(
    data: Path,
    /,
    *,
    model: str,
    years: Count = 5,
    method: Method = "mcmc",
    seed: Seed = 1,
    out: Path | None = None,
    overwrite: Overwrite = False,
    reading: DataOptions | None = None,
) -> None:
    """Refit a model without the last years, and show how its latest estimates were revised.

    Parameters
    ----------
    data
        Histories or sightings, as for `resight fit`.
    model
        A built-in model, such as noaa-births, or a TOML file.
    years
        How many years to drop, one after another.
    method
        As for `resight fit`.
    seed
        The same seed gives the same numbers.
    out
        The folder for the results. By default, out/retrospective-fits.
    """
    from estimate import load_model, retrospective

    reading = reading or DataOptions()
    loaded, catalog = load_model(model, encoding=reading.encoding), reading.read(data)
    folder = choose_folder(out, "retrospective-fits")
    inputs = [data, Path(model), *reading.files]
    output = reserve(folder, filenames.RETROSPECTIVE, overwrite=overwrite, inputs=inputs)
    with notice_if_slow(f"Fitting {years + 1} times"):
        result = retrospective(catalog, loaded, years=years, method=method, seed=seed)
    output.deliver(result)
