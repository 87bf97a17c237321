"""``resight fit``."""

from pathlib import Path

from resight import filenames
from resight.commands.data_options import DataOptions
from resight.commands.options import (
    Count,
    Figures,
    Method,
    Overwrite,
    ParameterCount,
    Repeated,
    Seed,
    parse_list,
    parse_range,
    parse_rules,
)
from resight.commands.rate_options import alternatives, with_fixed_alternatives, with_rates
from resight.errors import CommandError
from resight.notice import COMPILING, notice_if_slow
from resight.output import choose_folder, reserve


def fit(
    data: Path,
    /,
    *,
    model: str,
    survival: Repeated = None,
    detection: Repeated = None,
    entry: Repeated = None,
    formula: Repeated = None,
    fix: Repeated = None,
    rules: str | None = None,
    divide_by: str | None = None,
    carry_forward: str | None = None,
    growth_spans: str | None = None,
    share_marked: str | None = None,
    method: Method | None = None,
    draws: Count | None = None,
    seed: Seed | None = None,
    c_hat: float | None = None,
    count: ParameterCount | None = None,
    jobs: Count | None = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
    reading: DataOptions | None = None,
) -> None:
    """Fit a model to a catalog of sightings, and report abundance, deaths and rates.

    Give a rate several formulas, as in --survival 1 --survival time, to fit a model set: every
    combination is fitted, and they are ranked and averaged as by `resight compare`.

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
        where a condition holds. Repeat it for more. For a rate that has several formulas,
        RATE=VALUE is one more choice in the set.
    rules
        The first year of each rule that may have changed survival, in place of the model's own:
        closure=2009,quota=2015.
    divide_by
        Variables, with commas between, that divide the animals whether or not a formula uses them.
    carry_forward
        Covariates that change with time, with commas between, whose gaps take the animal's last
        value. This biases their effects.
    growth_spans
        Spans over which to give the growth rate and test for a decline: 2000-2010,2010-2020.
    share_marked
        Also estimate all the animals, marked or not. The share is overall or by-occasion, from
        the catalog's sightings; or counts, as in 120/200; or a value and its SE, as in 0.6+-0.05.
    method
        A full run of the sampler, the short one that studies use, or maximum likelihood. By
        default mcmc, and mle for a model set.
    draws
        Posterior draws to keep. By default, the method chooses.
    seed
        The same seed gives the same numbers. By default, a fresh one, recorded in fit.json.
    c_hat
        For a model set: the overdispersion from `resight check`, to rank by QAICc.
    count
        For a model set: the count of parameters to rank by. design, the default, includes
        estimates on a boundary, and rank, as in MARK, does not. Both are shown.
    jobs
        For a model set: how many models to fit at once. By default, one for each core.
    out
        The folder for the results. By default, out/ and the model's name.
    """
    from estimate import fit, fit_set, load_model

    reading = reading or DataOptions()
    loaded = load_model(model, encoding=reading.encoding)
    flags = {"survival": survival, "detection": detection, "entry": entry}
    named, others, tried = alternatives(flags, formula or ())
    tried, fixes = with_fixed_alternatives(tried, fix or (), loaded)
    loaded = with_rates(loaded, named, others, fixes)
    for flag, value in {"--c-hat": c_hat, "--count": count, "--jobs": jobs}.items():
        if value is not None and not tried:
            raise CommandError(
                f"{flag} is for a model set. Give a rate several formulas, as in --survival 1 "
                "--survival time, or leave it out"
            )
    if rules is not None:
        loaded = loaded.with_values(rules=parse_rules(rules))
    if divide_by is not None:
        loaded = loaded.with_values(divide_by=parse_list(divide_by))
    if carry_forward is not None:
        loaded = loaded.with_values(carry_forward=parse_list(carry_forward))
    if growth_spans is not None:
        spans = [parse_range("--growth-spans", span) for span in parse_list(growth_spans)]
        loaded = loaded.with_values(growth_spans=spans)
    if share_marked is not None:
        loaded = loaded.with_values(share_marked=share_marked)
    catalog, inputs = reading.read(data), [data, Path(model), *reading.files]
    if tried:
        folder, files = choose_folder(out, f"{loaded.name}-set"), filenames.of_comparison([loaded])
        output = reserve(folder, files, overwrite=overwrite, figures=figures, inputs=inputs)
        with notice_if_slow(f"Loading the likelihood ({COMPILING}) and fitting the set"):
            comparison = fit_set(
                catalog,
                loaded,
                tried,
                method=method or "mle",
                c_hat=c_hat,
                count=count or "design",
                jobs=jobs,
                seed=seed,
                draws=draws,
            )
        output.deliver(comparison)
        return

    method = method or "mcmc"
    output = reserve(
        choose_folder(out, loaded.name, may_hold_fit=True),
        filenames.of_fit(loaded, method),
        overwrite=overwrite,
        figures=figures,
        inputs=inputs,
        texts={"model.toml": loaded.to_toml()},
    )
    with notice_if_slow(f"Loading the likelihood ({COMPILING}) and fitting"):
        fitted = fit(catalog, loaded, method=method, seed=seed, draws=draws)
    output.deliver(fitted)
