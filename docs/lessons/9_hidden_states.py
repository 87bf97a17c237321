import marimo

__generated_with = "0.26.1"
app = marimo.App(app_title="9. Hidden states")

with app.setup:
    import classroom as room
    import marimo as mo
    import numpy as np
    import pandas as pd

    from estimate import Catalog, Model, fit, state_probabilities
    from simulate import simulate

    STARTS, YEARS = 0.3, 8
    TAKEN_AS_SEEN = Model(family="states")
    HIDDEN = Model(
        family="states",
        states=["N", "B"],
        initial={"B": "first_breeding", "N": "*"},
        transition=[
            {"N": {"N": "survival", "dead": "*"}, "B": {"B": "survival", "dead": "*"}},
            {"N": {"B": "transition", "N": "*"}, "B": {"N": "transition", "B": "*"}},
        ],
        observation=[
            {"N": {"alone": "detection", "0": "*"}, "B": {"parent": "detection", "0": "*"}},
            {"alone": {"N": "*"}, "parent": {"B": "noticed", "N": "*"}},
        ],
        formulas={"transition": "state"},
    )


@app.cell(hide_code=True)
def _():
    room.contents()
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 9. Hidden states

    So far an animal has been alive or dead. A **multistate** model gives it more states: here a
    seabird is a breeder (B) or a non-breeder (N), and may switch from one year to the next. Its
    capture history has a letter for each sighting, such as `NB0BN`.

    But you know a breeder only if you see it with its chick. A bird seen alone is written down as
    N, and may be a breeder whose chick you did not notice. What you record is an **event**, and the
    state behind it is **hidden**. A model of that, a *multievent* or hidden Markov model, has two
    tables. One says how the state changes, and the other what is recorded in each state:

    | True state | Recorded as B | Recorded as N | Not seen |
    |---|---|---|---|
    | breeder | $p \, \delta$ | $p \, (1 - \delta)$ | $1 - p$ |
    | non-breeder | 0 | $p$ | $1 - p$ |

    Here $p$ is the detection probability, and $\delta$ the chance that a chick is noticed. The
    forward algorithm of lesson 2 works as before, with one running probability for each state. We
    fit that model, and one that takes every letter at its word.
    """)
    return


@app.cell(hide_code=True)
def _():
    noticed = room.slider(r"Chance of noticing a chick, $\delta$", 0.4, 1, 0.1, value=0.6)
    stops = room.slider("Chance that a breeder stops", 0.05, 0.5, 0.05, value=0.1)
    detection = room.slider("Detection", 0.4, 0.9, 0.1, value=0.7)
    seed = room.seed_slider()
    room.controls(noticed, stops, detection, seed)
    return detection, noticed, seed, stops


@app.cell
def _(detection, noticed, seed, stops):
    _states = {"N": {"moves": {"B": STARTS}}, "B": {"moves": {"N": stops.value}}}
    _scenario = room.population(size=400, years=YEARS, survival=0.9, detection=detection.value)
    _birds = simulate(_scenario.with_values({"states": _states}), seed.value)
    true_codes = _birds.records().histories.filter(regex=r"^\d+$").astype(str)
    _overlooked = np.random.default_rng(seed.value).random(true_codes.shape) > noticed.value
    codes = true_codes.mask((true_codes == "B") & _overlooked, "N")
    _catalog = Catalog.from_tables(codes)
    fits = {
        "letters taken at their word": fit(_catalog, TAKEN_AS_SEEN, method="mle", seed=1),
        "states hidden": fit(_catalog, HIDDEN, method="mle", seed=1),
    }
    return codes, fits, true_codes


@app.cell(hide_code=True)
def _(fits, stops):
    _truth = {"A breeder stops": ("B", stops.value), "A non-breeder starts": ("N", STARTS)}
    _figure, _row = room.panels(*_truth, height=2.8)
    for _axes, (_state, _true) in zip(_row, _truth.values(), strict=True):
        _axes.axhline(_true, **room.TRUTH)
        for _place, (_name, _color) in enumerate(zip(fits, (room.ORANGE, room.BLUE), strict=True)):
            _rates = fits[_name].rates
            _move = _rates[(_rates["rate"] == "transition") & (_rates["state"] == _state)]
            _move = _move[_move["to"] != _state].head(1).assign(year=_place)
            room.draw_estimates(_axes, _move, _name, _color)
        _axes.set(xticks=[], xlim=(-1, 2), ylim=(0, 0.8), ylabel="chance each year")
    mo.vstack([room.with_legend(_figure), room.warnings(fits["states hidden"])])
    return


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## What was this bird doing?

    The model can also say how likely each state was, in each year of one bird's life. It weighs the
    whole capture history, so the years before and after a sighting count too. These are the birds
    that were seen most often.
    """)
    return


@app.cell
def _(codes, fits):
    chances = state_probabilities(fits["states hidden"])
    well_known = (codes != "0").sum(axis=1).sort_values(ascending=False, kind="stable").index
    return chances, well_known


@app.cell(hide_code=True)
def _():
    bird = room.slider("Bird", 1, 20, 1, value=1)
    room.controls(bird)
    return (bird,)


@app.cell(hide_code=True)
def _(bird, chances, codes, fits, true_codes, well_known):
    _place = well_known[bird.value - 1]
    _own = chances[chances["id"] == fits["states hidden"].catalog.animals["id"].iloc[_place]]
    _by_year = _own.pivot(index="year", columns="state", values="probability")
    _figure, (_axes,) = room.panels("The chance of each state", height=3)
    _below = pd.Series(0.0, _by_year.index)
    _looks = {"B": ("breeder", room.BLUE), "N": ("non-breeder", room.ORANGE)}
    for _state, (_name, _color) in (_looks | {"dead": ("dead", room.GREY)}).items():
        _axes.bar(_by_year.index, _by_year[_state], bottom=_below, color=_color, label=_name)
        _below += _by_year[_state]
    _told = [
        f"{year}\nrecorded {code}\ntruly {true}" if code != "0" else f"{year}\nnot seen"
        for year, code, true in zip(codes, codes.loc[_place], true_codes.loc[_place], strict=True)
    ]
    _axes.set_xticks(codes.columns.astype(int), _told, fontsize=9)
    room.with_legend(_figure)
    return


@app.cell(hide_code=True)
def _():
    room.exercises(
        (
            r"""
            One breeder in ten stops each year. What does the model that trusts the letters say, and
            why?
            """,
            r"""
            It says over four in ten. A bird that goes on breeding is recorded as N whenever its
            chick is missed. So a B is followed by an N with a chance of about $0.1 + 0.9 \times 0.4
            = 0.46$. Its interval is narrow, and far from the truth.
            """,
        ),
        (
            r"""
            Set $\delta$ to 1. Do the two models agree?
            """,
            r"""
            Yes, closely: the letters are now the states. The hidden model still has to estimate
            $\delta$, so its intervals can be wider, and it may put $\delta$ on its boundary of 1.
            """,
        ),
        (
            r"""
            Find a bird with an N between two Bs. What does the model make of that year?
            """,
            r"""
            It says that the bird was very probably breeding. To stop and then start again is far
            less likely than to have a chick overlooked once. A long run of Ns is another matter,
            since that many chicks are unlikely all to be missed.
            """,
        ),
        (
            r"""
            Raise the chance that a breeder stops to 0.5. Why does the hidden model now do badly,
            with wide intervals that may miss the truth?
            """,
            r"""
            It tells a missed chick from a real pause only because real states last. If birds switch
            almost at random, a pause and a mistake leave the same pattern, and the rates are nearly
            confounded. Then you need other data, such as a second look at the same bird within a
            season.
            """,
        ),
    )
    return


if __name__ == "__main__":
    app.run()
