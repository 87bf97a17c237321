import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="7. Two samples, and a closed population")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np
    import pandas as pd

    from estimate import Catalog, fit, lincoln_petersen, load_model
    from simulate import Scenario, simulate

    SIZE, REPEATS, NIGHTS = 200, 2000, 8
    FORMULAS = {"M0": "1", "Mb": "seen_before", "Mh": "(1|animal)"}


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 7. Two samples, and a closed population

    A population is **closed** if no animal is born, dies, arrives or leaves while you sample it.
    Its size $N$ can then be had from just two samples. Mark $n_1$ animals and let them go. Later
    catch $n_2$, of which $m$ have marks. If the share marked in that catch is the share marked in
    the population, then $m / n_2 = n_1 / N$. That gives the **Lincoln-Petersen** estimate, and
    beside it is **Chapman's**, which still works when $m = 0$:

    $$\hat N = \frac{n_1 n_2}{m}, \qquad \hat N = \frac{(n_1 + 1)(n_2 + 1)}{m + 1} - 1.$$

    This pond has 200 fish. We sample it once, and then repeat the whole exercise 2,000 times.
    """)
    return


@app.cell(hide_code=True)
def _():
    marked = room.slider("Marked in the first sample", 10, 100, 10, value=30)
    caught = room.slider("Caught in the second", 10, 100, 10, value=30)
    seed = room.seed_slider()
    room.controls(marked, caught, seed)
    return caught, marked, seed


@app.cell
def _(caught, marked, seed):
    _n1, _n2 = marked.value, caught.value
    recaptured = np.random.default_rng(seed.value).hypergeometric(_n1, SIZE - _n1, _n2, REPEATS)
    estimates = {
        "Lincoln-Petersen": _n1 * _n2 / recaptured[recaptured > 0],
        "Chapman": (_n1 + 1) * (_n2 + 1) / (recaptured + 1) - 1,
    }
    _m = recaptured[0]
    _histories = np.repeat(["11", "10", "01"], [_m, _n1 - _m, _n2 - _m])
    once = lincoln_petersen(Catalog.from_tables(pd.DataFrame({"ch": _histories}))).iloc[-1]
    return estimates, once, recaptured


@app.cell(hide_code=True)
def _(estimates, once, recaptured):
    _figure, _row = room.panels(*estimates, height=2.8)
    for _axes, _values in zip(_row, estimates.values(), strict=True):
        _axes.hist(np.minimum(_values, 1000), np.linspace(0, 1000, 41), color=room.BLUE)
        _axes.axvline(SIZE, **room.TRUTH)
        _axes.axvline(_values.mean(), color=room.ORANGE, linestyle="--", label="mean estimate")
        _axes.set(xlabel="estimated fish (1,000 stands for any more)", ylabel="repeats")
    _upper = f"{once['upper']:,.0f}" if recaptured[0] else "no limit at all"
    _reading = mo.md(f"""
    In the first repeat, {recaptured[0]} of the second catch had marks. Chapman's estimate is
    **{once["estimate"]:,.0f}**, with a 95% interval from {once["lower"]:,.0f} to {_upper}.
    """)
    _errors = room.table(
        ["Estimator", "Mean error ± Monte Carlo error"],
        *([name, room.mean_percent(values / SIZE - 1)] for name, values in estimates.items()),
    )
    mo.vstack([_reading, room.with_legend(_figure), _errors])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## More samples test the assumptions

    Two samples must assume that every animal is equally easy to catch, marked or not. With more,
    each animal has a longer **capture history**, and a model can relax that assumption. Here 200
    mice are trapped for eight nights, and we fit three models of the detection probability $p$:

    - **M0** has one $p$ for all.
    - **Mb** lets $p$ change once a mouse has been caught: a *behavioural* or trap response.
    - **Mh** lets each mouse have its own $p$: *heterogeneity*.

    AICc weighs each model's fit against its number of parameters, and less is better.
    """)
    return


@app.cell(hide_code=True)
def _():
    detection = room.slider("Detection on one night", 0.15, 0.4, 0.05, value=0.25)
    spread = room.slider("Differences between mice (SD of logit)", 0, 1.5, 0.25, value=1)
    response = room.slider("Trap response (logit)", -1, 1, 0.25, value=0)
    room.controls(detection, spread, response)
    return detection, response, spread


@app.cell
def _(detection, response, seed, spread):
    _rates = {"base": detection.value, "sd_animal": spread.value, "seen_before": response.value}
    _grid = {"name": "mice", "first_year": 1, "last_year": NIGHTS, "detection": _rates}
    _grid["population"] = {"founders": SIZE, "closed": True}
    catalog = room.sightings(simulate(Scenario.from_mapping(_grid), seed.value))
    fits = {
        name: fit(catalog, load_model("closed").with_formulas(detection=f), method="mle", seed=1)
        for name, f in FORMULAS.items()
    }
    sizes = pd.concat([each.abundance.head(1) for each in fits.values()], ignore_index=True)
    return catalog, fits, sizes


@app.cell(hide_code=True)
def _(catalog, fits, sizes):
    _figure, (_axes,) = room.panels("Estimated number of mice", height=2.8)
    _axes.axhline(SIZE, **room.TRUTH)
    _axes.axhline(len(catalog.animals), color=room.GREY, linestyle=":", label="caught at all")
    room.draw_estimates(_axes, sizes.drop(columns="year"), "estimate and 95% interval")
    _axes.set(xticks=range(len(fits)), xticklabels=list(fits), xlim=(-0.5, 2.5), ylim=(100, 320))
    _ranking = room.table(
        ["Model", "Estimate", "AICc"],
        *(
            [name, f"{size:,.0f}", f"{each.diagnostics['aicc']:.1f}"]
            for (name, each), size in zip(fits.items(), sizes["mean"], strict=True)
        ),
    )
    mo.vstack([room.with_legend(_figure), _ranking])
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            r"""
            With 30 marked and 30 caught, how many recaptures do you expect? Why is Lincoln and
            Petersen's estimate too high on average?
            """,
            r"""
            You expect $30 \times 30 / 200 = 4.5$. The estimate divides by $m$, so a chance
            shortfall of recaptures raises it far more than an equal excess lowers it: $m = 2$ gives
            450, but $m = 7$ gives 129. Chapman's added 1 removes nearly all of that bias.
            """,
        ),
        (
            r"""
            Mark 10 and catch 10. What happens to Chapman's estimate?
            """,
            r"""
            It is now far too low. It can never exceed $11 \times 11 - 1 = 120$, however many fish
            there are. You expect only half a recapture, and no formula can make up for that. Plan
            for at least seven recaptures.
            """,
        ),
        (
            r"""
            The mice differ in how easily they are caught. Why is M0 too low?
            """,
            r"""
            The mice that are caught are mostly the bold ones, which are then caught again. M0 takes
            their high recapture rate for everyone's, and concludes that few were missed. Mh allows
            for shy mice, and pays with a much wider interval: it has to guess at animals that it
            hardly ever sees.
            """,
        ),
        (
            r"""
            Set the differences to 0 and the trap response to -1, and then to +1. Which way is M0
            wrong each time?
            """,
            r"""
            Trap-shy mice are seldom recaptured, so M0 thinks that the marked are a small share of a
            large population, and is too high. Trap-happy mice make it too low. Mb is not misled,
            because it takes $N$ only from how fast the catches of new mice fall off.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
