import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="1. Why a count is not abundance")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np
    from matplotlib.colors import ListedColormap
    from scipy.special import logit

    from simulate import simulate

    YEARS, POPULATIONS = 10, 100


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 1. Why a count is not abundance

    A survey finds each of the $N_t$ animals alive in year $t$ with probability $p_t$, the
    **detection**. The count $n_t$ is then, on average,

    $$\mathrm{E}[n_t] = p_t \, N_t.$$

    A count that halves may mean half as many animals, or half the detection. No analysis of the
    counts alone can say which. In a simulation we know: here about 300 animals are surveyed for
    ten years, and 85% survive each year.
    """)
    return


@app.cell(hide_code=True)
def _():
    first_detection = room.slider("Detection in 2001", 0.2, 0.9, 0.05, value=0.8)
    last_detection = room.slider("Detection in 2010", 0.2, 0.9, 0.05, value=0.4)
    growth = room.slider("Growth, % a year", -10, 10, 1, value=0)
    seed = room.seed_slider()
    room.controls(first_detection, last_detection, growth, seed)
    return first_detection, growth, last_detection, seed


@app.cell
def _(first_detection, growth, last_detection, seed):
    trend = (logit(last_detection.value) - logit(first_detection.value)) / (YEARS - 1)
    scenario = room.population(
        size=300,
        years=YEARS,
        survival=0.85,
        detection=first_detection.value,
        growth=growth.value / 100,
    ).with_values({"detection.trend": trend})
    simulation = simulate(scenario, seed.value)
    truth = simulation.truth
    seen = room.sightings(simulation).seen  # a row for each animal, a column for each year
    return scenario, seen, truth


@app.cell(hide_code=True)
def _(seen, truth):
    _count, _detection, _year = seen.sum(axis=0), estimate_detection(seen), truth["year"]
    _figure, (_left, _right) = room.panels("Animals", "Detection")
    _left.plot(_year, truth["abundance"], **room.TRUTH)
    _left.plot(_year, _count, "s-", color=room.ORANGE, label="count")
    _left.plot(_year, _count / _detection, "o", color=room.BLUE, label="estimate")
    _left.set_ylim(0, 1.1 * _left.get_ylim()[1])
    _right.plot(_year, truth["detection_female"], **room.TRUTH)  # the same for both sexes
    _right.plot(_year, _detection, "o", color=room.BLUE)
    _right.set_ylim(0, 1.02)
    _true = truth["abundance"].to_numpy()
    _reading = mo.md(f"""
    From 2001 to 2010 the count changed by **{_count[-1] / _count[0] - 1:+.0%}**, and the
    population by **{_true[-1] / _true[0] - 1:+.0%}**. The next section explains the estimates.
    """)
    mo.vstack([room.with_legend(_figure), _reading])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Capture histories

    If we can tell animals apart, each has a **capture history**, such as `0110100000`: 1 for a
    year in which it was seen, and 0 otherwise. Most zeros are ambiguous, as the animal may have
    been unborn, dead or overlooked. But a zero *between* two sightings can only be a miss.
    """)
    return


@app.cell(hide_code=True)
def _(seen, truth):
    _sample = seen[np.linspace(0, len(seen) - 1, 20).astype(int)]
    _kinds = np.where(_sample, 2, between_sightings(_sample))
    _colours = {"0: fate unknown": "#e8e8e8", "0: surely missed": room.ORANGE, "1: seen": room.BLUE}
    _figure, (_axes,) = room.panels(f"20 of the {len(seen)} histories, one in each row")
    _axes.pcolormesh(
        truth["year"],
        np.arange(20),
        _kinds,
        cmap=ListedColormap(list(_colours.values())),
        vmin=0,
        vmax=2,
        edgecolor="white",
    )
    _axes.set(xticks=truth["year"], yticks=[])
    _axes.invert_yaxis()
    for _label, _colour in _colours.items():
        _axes.plot([], [], "s", color=_colour, markersize=10, label=_label)
    room.with_legend(_figure)
    return


@app.function
def between_sightings(seen):
    """Mark the years with a sighting of the animal both before and after."""
    before = seen.cumsum(axis=1) - seen
    after = seen.sum(axis=1, keepdims=True) - before - seen
    return (before > 0) & (after > 0)


@app.function
def estimate_detection(seen):
    """Return the share seen in each year, of the animals that were surely alive."""
    surely_alive = between_sightings(seen)
    found = (seen & surely_alive).sum(axis=0)
    return np.where(found > 0, found, np.nan) / surely_alive.sum(axis=0)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    Take the $a_t$ animals that were seen both before and after year $t$. They were surely alive
    in it, and we chose them without looking at that year's survey. If $s_t$ of them were seen in
    it, then

    $$\hat p_t = \frac{s_t}{a_t}, \qquad \hat N_t = \frac{n_t}{\hat p_t}.$$

    This assumes that the animals we know are as easy to see as the rest. Later lessons use the
    histories more fully, but the idea stays: **resightings measure detection, and detection turns a
    count into abundance.**

    ## Was that luck?

    One population cannot tell bias from chance. So we simulate many with your settings, and average
    the error in 2006 as a share of the truth. Each ± is a **Monte Carlo error**: the standard error
    that comes from simulating only so many populations.
    """)
    return


@app.cell
def _(scenario, seed):
    errors = {"Count": [], "Estimate": []}
    for _stream in np.random.SeedSequence(seed.value).spawn(POPULATIONS):
        _simulation = simulate(scenario, _stream)
        _seen, _true = room.sightings(_simulation).seen, _simulation.truth["abundance"]
        _count = _seen.sum(axis=0)
        errors["Count"].append((_count / _true - 1)[5])
        errors["Estimate"].append((_count / estimate_detection(_seen) / _true - 1)[5])
    room.table(
        ["In 2006", "Mean error", "SD of the errors"],
        *(
            [name, room.mean_percent(e), f"{np.nanstd(e, ddof=1):.1%}"]
            for name, e in errors.items()
        ),
    )
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            "Make a population that shrinks while its count grows.",
            r"""
            Try growth -5%, with detection rising from 0.3 to 0.9. The population is expected to
            fall to $0.95^9 = 0.63$ of its size, and the count to rise by a factor of
            $3 \times 0.63 = 1.9$. A survey that gets better can hide a decline.
            """,
        ),
        (
            "Set both detections to 0.5 and growth to 5%. What does the count get right?",
            """
            The trend, apart from noise: a constant detection cancels in the ratio of two counts.
            The level is still 50% too low. A count is an *index* of abundance only if detection is
            constant, and the counts cannot show that it is.
            """,
        ),
        (
            "Why is there no estimate for 2001 or 2010, whatever the settings?",
            """
            No animal is seen before the first survey or after the last, so $a_t = 0$. The ends of
            a study need further assumptions, and the last year is the one that managers ask about.
            Lessons 3 and 5 return to it.
            """,
        ),
        (
            """
            Set both detections to 0.9, and then both to 0.2. Which has the smaller SD, the count or
            the estimate? Is the estimate unbiased?
            """,
            r"""
            At 0.9 both are precise. At 0.2 the count is much the steadier, but it is steadily 80%
            too low. The estimate rests on a few resightings, and its SD is ten or more times the
            count's. It also runs high on average: a $\hat p_t$ that is too small raises
            $n_t / \hat p_t$ by more than one that is too large lowers it.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
