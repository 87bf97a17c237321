"""The gradient of the likelihood, as expected counts.

By Fisher's identity, the derivative with respect to the log of a probability is the number of
times that its event is expected to have happened, given the data; for a logit, it is observed less
expected sightings. Animals are shared out over their rows and nodes, then flow down the trees.
"""

from estimate.arrays import Floats
from estimate.compiled import compiled_part
from estimate.solvers.lanes import WIDTH, add, get, spread, total
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import N_ROOTS, Layout, Links
from estimate.solvers.one_state.tables import Flows, Tables
from estimate.solvers.records import TINY, clear, count_factors


@compiled_part
def backward(
    layout: Layout, rates: Rates, tables: Tables, weights: Floats, flows: Flows, gradient: Rates
) -> None:
    """Differentiate the pooled factors plus ``weights @ log_record``, after `forward`.

    ``gradient`` receives derivatives with respect to `Rates.detection` and `Rates.effect`, and to
    the logs of the other rates. A pooled record's weight must be its count in the pool.
    """
    for table in (flows.head, flows.run, flows.tail, flows.exposed):
        table.fill(0.0)
    clear(gradient)
    count_factors(layout, tables, weights, flows.factor)
    _share_out(layout, tables, weights, flows, gradient.effect)
    _follow_heads(layout.heads, rates, tables, flows, gradient)
    _follow_tails(layout.tails, rates, tables, flows, gradient)
    _follow_runs(layout.runs, flows)

    n_survival, effect_gradient = len(rates.survival), gradient.effect
    for cell in range(n_survival):
        gradient.survival[cell] += flows.factor[cell]
    for cell in range(len(rates.detection)):
        expected = spread(0.0)
        for k in range(0, len(effect_gradient), WIDTH):
            sightings = get(flows.exposed, cell, k) * (1 - get(tables.missed, cell, k))
            add(effect_gradient, 0, k, -1 * sightings)
            expected += sightings
        gradient.detection[cell] = flows.factor[n_survival + cell] - total(expected)


@compiled_part
def _share_out(
    layout: Layout, tables: Tables, weights: Floats, flows: Flows, sightings: Floats
) -> None:
    """Put each record's animals on the links where its rows end, and count their sightings."""
    mass, at_head, at_run, at_tail = tables.mass, flows.head, flows.run, flows.tail
    for record in range(len(weights)):
        for row in range(layout.first_row[record], layout.first_row[record + 1]):
            animals = weights[record] * tables.row_share[row]
            if animals == 0:
                continue
            scale, seen = animals / tables.row_mass[row], layout.sightings[row]
            head, tail = layout.head[row], layout.tail[row]
            before, end = layout.before_run[row], layout.end_of_run[row]
            for k in range(0, len(sightings), WIDTH):
                at_node = scale * get(mass, row, k)
                add(at_head, head, k, at_node)
                add(at_tail, tail, k, at_node)
                add(at_run, end, k, at_node)
                add(at_run, before, k, -1 * at_node)
                add(sightings, 0, k, seen * at_node)


@compiled_part
def _follow_heads(
    links: Links, rates: Rates, tables: Tables, flows: Flows, gradient: Rates
) -> None:
    """Go back in time: at each link some animals entered, and the rest were there and missed."""
    flow, exposed, weight_gradient = flows.head, flows.exposed, gradient.effect_weight
    for link in range(len(links.parent) - 1, N_ROOTS - 1, -1):
        parent, entry, cell = links.parent[link], links.entry[link], links.detection[link]
        enters = rates.entry[entry] if entry < len(rates.entry) else 0.0
        entered = lived = spread(0.0)
        for k in range(0, len(weight_gradient), WIDTH):
            here, joining = get(flow, link, k), enters * get(rates.effect_weight, 0, k)
            new = here * (joining / (get(tables.head, link, k) + TINY))
            add(weight_gradient, 0, k, new)
            add(flow, parent, k, here - new)
            add(exposed, cell, k, here - new)
            entered += new
            lived += here - new
        if entry < len(rates.entry):
            gradient.entry[entry] += total(entered)
        if parent >= N_ROOTS:
            gradient.survival[links.survival[link]] += total(lived)


@compiled_part
def _follow_tails(
    links: Links, rates: Rates, tables: Tables, flows: Flows, gradient: Rates
) -> None:
    """Go on in time: at each link some animals died, and the rest lived and were missed."""
    flow, exposed = flows.tail, flows.exposed
    for link in range(len(links.parent) - 1, N_ROOTS - 1, -1):
        parent, interval, cell = links.parent[link], links.survival[link], links.detection[link]
        dies = rates.death[interval]
        died = lived = spread(0.0)
        for k in range(0, len(rates.effect), WIDTH):
            here = get(flow, link, k)
            dead = here * (dies / (get(tables.tail, link, k) + TINY))
            add(flow, parent, k, here - dead)
            add(exposed, cell, k, here - dead)
            died += dead
            lived += here - dead
        gradient.death[interval] += total(died)
        gradient.survival[interval] += total(lived)


@compiled_part
def _follow_runs(links: Links, flows: Flows) -> None:
    """Count the animals known to be alive at each link: those who end later, less later starts."""
    flow, exposed = flows.run, flows.exposed
    for link in range(len(links.parent) - 1, N_ROOTS - 1, -1):
        parent, cell = links.parent[link], links.detection[link]
        for k in range(0, flow.shape[1], WIDTH):
            add(flow, parent, k, get(flow, link, k))
            add(exposed, cell, k, get(flow, link, k))
