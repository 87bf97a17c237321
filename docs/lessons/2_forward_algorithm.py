import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="2. The forward algorithm")

with app.setup:
    from collections import Counter
    from itertools import pairwise, product

    import classroom as room
    import marimo as mo
    import numpy as np

    from estimate import fit
    from simulate import simulate

    YEARS = 6


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 2. The forward algorithm

    An animal is marked in year 1. It survives each year with probability $\phi$, and while alive
    it is seen with probability $p$. How probable is the history `101000`? After year 3 the animal
    may have died at once, or later, or not at all. Its state is hidden, so we must add up every
    possibility.

    The forward algorithm does so in one pass, carrying two numbers. $A_t$ is the probability of
    the history up to year $t$ **and** of being alive then, and $D_t$ that of the same history
    **and** of being dead. It starts from $A_1 = 1$ and $D_1 = 0$. Each year the animal first
    survives or dies, and then the survey weighs each state by the chance of what was recorded:

    | Year $t$ | $A_t$ | $D_t$ |
    |---|---|---|
    | seen | $A_{t-1} \, \phi \, p$ | $0$ |
    | not seen | $A_{t-1} \, \phi \, (1 - p)$ | $D_{t-1} + A_{t-1} (1 - \phi)$ |

    The probability of the whole history is $A_T + D_T$, in the last year $T$.
    """)
    return


@app.function
def forward(history, survival, detection):
    """Return (alive, dead) for each year, from the first sighting on."""
    alive, dead = 1.0, 0.0
    steps = [(alive, dead)]
    for seen in history[1:]:
        alive, dead = alive * survival, dead + alive * (1 - survival)
        if seen:
            alive, dead = alive * detection, 0.0
        else:
            alive = alive * (1 - detection)
        steps.append((alive, dead))
    return steps


@app.cell(hide_code=True)
def _():
    room.source(forward)
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Step by step

    Tick the years in which the animal was seen again, and then move the step from 2 to 6.
    """)
    return


@app.cell(hide_code=True)
def _():
    ticks = mo.ui.array([mo.ui.checkbox(t == 3, label=f"year {t}") for t in range(2, YEARS + 1)])
    room.controls(mo.md("Seen in year 1, and in"), *ticks)
    return (ticks,)


@app.cell(hide_code=True)
def _():
    survival = room.slider(r"Survival $\phi$", 0.3, 0.95, 0.05, value=0.8)
    detection = room.slider("Detection $p$", 0.1, 0.9, 0.05, value=0.5)
    step = room.slider("Step to year", 2, YEARS, 1, value=2)
    room.controls(step, survival, detection)
    return detection, step, survival


@app.cell
def _(detection, survival, ticks):
    history = (1, *map(int, ticks.value))
    steps = forward(history, survival.value, detection.value)
    return history, steps


@app.cell(hide_code=True)
def _(detection, history, step, steps, survival):
    _t, _phi, _p = step.value, survival.value, detection.value
    (_was_alive, _was_dead), (_alive, _dead) = steps[_t - 2], steps[_t - 1]
    if history[_t - 1]:
        _event, _weight, _dying = "seen, so it cannot be dead", _p, ""
    else:
        _event, _weight = "not seen, so it was missed or it is dead", 1 - _p
        _dying = rf"{_was_dead:.4g} + {_was_alive:.4g} \times {1 - _phi:.4g} ="
    _working = mo.md(rf"""
    In year {_t} the animal is {_event}:

    $$A_{_t} = {_was_alive:.4g} \times {_phi:.4g} \times {_weight:.4g} = {_alive:.4g},
    \qquad D_{_t} = {_dying} {_dead:.4g}$$
    """)
    _rows = [
        [year, history[year - 1], f"{a:.4g}", f"{d:.4g}", f"{a + d:.4g}", f"{a / (a + d):.1%}"]
        for year, (a, d) in enumerate(steps[:_t], start=1)
    ]
    _header = ["Year", "Seen", "$A_t$", "$D_t$", "$A_t + D_t$", "Alive, given the history so far"]
    mo.vstack([_working, room.table(_header, *_rows)])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Check it the slow way

    List every sequence of alive (A) and dead (D), multiply out the probability of each together
    with the history, and add them up. The list doubles with every year, while the forward algorithm
    takes one more step.
    """)
    return


@app.function
def enumerate_paths(history, survival, detection):
    """Return the joint probability of the history and each sequence of states."""
    moves = {"AA": survival, "AD": 1 - survival, "DA": 0, "DD": 1}
    records = {("A", 1): detection, ("A", 0): 1 - detection, ("D", 1): 0, ("D", 0): 1}
    paths = ["A" + "".join(rest) for rest in product("AD", repeat=len(history) - 1)]
    return {
        path: np.prod([moves[before + after] for before, after in pairwise(path)])
        * np.prod([records[pair] for pair in zip(path[1:], history[1:], strict=True)])
        for path in paths
    }


@app.cell
def _(detection, history, steps, survival):
    paths = enumerate_paths(history, survival.value, detection.value)
    np.testing.assert_allclose(sum(paths.values()), sum(steps[-1]), rtol=1e-12)
    room.table(
        ["States", f"Probability, with the history `{''.join(map(str, history))}`"],
        *([f"`{path}`", f"{chance:.8f}"] for path, chance in paths.items() if chance > 0),
        [f"the other {sum(chance == 0 for chance in paths.values())} sequences", 0],
        ["**Their sum**", f"**{sum(paths.values()):.8f}**"],
        ["**The forward algorithm's** $A_6 + D_6$", f"**{sum(steps[-1]):.8f}**"],
    )
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## From one history to an estimate

    Now let your $\phi$ and $p$ be the truth of a simulated population. Run the algorithm on each
    animal from its first sighting, and add the logarithms:

    $$\ln L(\phi, p) = \sum_i \ln (A_T + D_T)_i.$$

    The values that make this **log likelihood** greatest are the estimates.
    """)
    return


@app.function
def log_likelihood(seen, survival, detection):
    """Return the log likelihood of all histories. The rates may be arrays of values to try."""
    histories = Counter(tuple(row[row.argmax() :]) for row in seen)
    return sum(
        animals * np.log(sum(forward(history, survival, detection)[-1]))
        for history, animals in histories.items()
    )


@app.cell(hide_code=True)
def _():
    size = room.slider("Animals alive", 100, 800, 100, value=200)
    seed = room.seed_slider()
    room.controls(size, seed)
    return seed, size


@app.cell
def _(detection, seed, size, survival):
    scenario = room.population(
        size=size.value, years=YEARS, survival=survival.value, detection=detection.value
    )
    catalog = room.sightings(simulate(scenario, seed.value))
    fitted = fit(catalog, "cjs", method="mle", seed=seed.value)
    best = fitted.rates.groupby("rate")["mean"].first()
    ours = -2 * log_likelihood(catalog.seen, best["survival"], best["detection"])
    np.testing.assert_allclose(ours, fitted.diagnostics["neg2loglik"], atol=1e-4)
    return best, catalog, fitted, ours


@app.cell(hide_code=True)
def _(best, catalog, detection, fitted, ours, survival):
    _grid = np.meshgrid(*2 * [np.linspace(0.002, 0.998, 250)])
    _excess = -2 * log_likelihood(catalog.seen, *_grid) - ours
    _figure, (_axes,) = room.panels(f"The likelihood of {len(catalog.seen)} histories", height=4)
    _lines = _axes.contour(*_grid, _excess, [25, 100, 400], colors=room.GREY, linewidths=0.8)
    _axes.clabel(_lines, fmt="+%d")
    _axes.contourf(*_grid, _excess, [-1, 5.99], colors=room.BLUE, alpha=0.25)
    _axes.plot(survival.value, detection.value, "k+", markersize=14, mew=2, label="truth")
    _axes.plot(best["survival"], best["detection"], "o", color=room.BLUE, label="estimate")
    _axes.set(xlabel="survival", ylabel="detection", xlim=(0, 1), ylim=(0, 1))
    _reading = mo.md(rf"""
    The contours show how far $-2 \ln L$ lies above its least value. The shaded region, within
    5.99, is an approximate 95% confidence region. resight's model `cjs` estimates
    $\hat\phi = {best["survival"]:.3f}$ and $\hat p = {best["detection"]:.3f}$, and reports
    $-2 \ln L$ = **{fitted.diagnostics["neg2loglik"]:.3f}** there. Our `forward` gives
    **{ours:.3f}**.
    """)
    mo.vstack([room.with_legend(_figure), _reading])
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            r"""
            With $\phi = 0.8$ and $p = 0.5$, work out the probability of `101` on paper. Check it
            at step 3.
            """,
            r"""
            The animal survived and was missed, then survived and was seen:
            $0.8 \times 0.5 \times 0.8 \times 0.5 = 0.16$. At step 2 death was still possible, with
            $D_2 = 0.2$. The sighting in year 3 removes that branch.
            """,
        ),
        (
            r"""
            Step to year 6. After three years unseen, how likely is the animal to be alive? What if
            $p$ is 0.9, or 0.1?
            """,
            """
            It is $A_6 / (A_6 + D_6)$: 17.0% at $p = 0.5$, 0.2% at 0.9 and 45.5% at 0.1. Absence is
            evidence of death only as far as the survey would have found the animal.
            """,
        ),
        (
            "Tick year 6 too. How many sequences of states are left, and what is $A_6 + D_6$?",
            r"""
            One, `AAAAAA`. It has five survivals, two sightings and three misses, so the probability
            is $\phi^5 p^2 (1 - p)^3 = 0.01024$. Only years after the last sighting are in doubt.
            """,
        ),
        (
            "Raise the animals alive from 200 to 800. What happens to the shaded region?",
            """
            It becomes about half as wide and half as tall, since standard errors fall with the
            square root of the sample. It keeps its tilt: much the same resightings come from higher
            survival with lower detection, so the two estimates err in opposite directions.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
