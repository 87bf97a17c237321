"""``resight fit``."""

from pathlib import Path

from resight import filenames
from resight.commands.data_options import DataOptions
from resight.commands.options import (
    Count,
    Method,
    Overwrite,
    Repeated,
    Seed,
    parse_list,
    parse_rules,
)
from resight.commands.rate_options import with_rates
from resight.notice import COMPILING, notice_if_slow
from resight.output import choose_folder, reserve


def fit(
    data: Path,
    /,
    *,
    model: str,
    survival: str | None = None,
    detection: str | None = None,
    entry: str | None = None,
    formula: Repeated = None,
    fix: Repeated = None,
    rules: str | None = None,
    divide_by: str | None = None,
    method: Method = "mcmc",
    draws: Count | None = None,
    seed: Seed | None = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    reading: DataOptions | None = None,
) -> None:
    """Fit a model to a catalog of sightings, and report abundance, deaths and rates.

    Parameters
    ----------
    data
        Histories or sightings: a table, a workbook, a MARK .inp, NOAA's .Rdata or a simulation.
    model
        A built-in model, such as noaa-births, or a TOML file.
    survival
        A formula in place of the model's own.
    detection
        A formula in place of the model's own.
    entry
        A formula in place of the model's own. It makes a model with states an open population.
    formula
        RATE=FORMULA, for any rate of the model, as in transition=state:to. Repeat it for more.
    fix
        RATE=VALUE gives a probability in place of an estimate, and `RATE[CONDITION]=VALUE` does so
        where a condition holds. Repeat it for more.
    rules
        The first year of each rule that may have changed survival, in place of the model's own:
        closure=2009,quota=2015.
    divide_by
        Variables, with commas between, that divide the animals whether or not a formula uses them.
    method
        A full run of the sampler, the short one that studies use, or maximum likelihood.
    draws
        Posterior draws to keep. By default, the method chooses.
    seed
        The same seed gives the same numbers. By default, a fresh one, recorded in fit.json.
    out
        The folder for the results. By default, out/ and the model's name.
    """
    from estimate import fit, load_model

    reading = reading or DataOptions()
    loaded = load_model(model, encoding=reading.encoding)
    named = {"survival": survival, "detection": detection, "entry": entry}
    loaded = with_rates(loaded, named, formula or (), fix or ())
    if rules is not None:
        loaded = loaded.with_values(rules=parse_rules(rules))
    if divide_by is not None:
        loaded = loaded.with_values(divide_by=parse_list(divide_by))
    catalog = reading.read(data)
    output = reserve(
        choose_folder(out, loaded.name, may_hold_fit=True),
        filenames.of_fit(loaded, method),
        overwrite=overwrite,
        inputs=[data, Path(model), *reading.files],
        texts={"model.toml": loaded.to_toml()},
    )
    with notice_if_slow(f"Loading the likelihood ({COMPILING}) and fitting"):
        fitted = fit(catalog, loaded, method=method, seed=seed, draws=draws)
    output.deliver(fitted)
