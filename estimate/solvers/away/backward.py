"""The gradient of the likelihood, as expected counts.

As in `one_state.backward`, the derivative by the log of a probability is the number of times that
its event is expected to have happened. Here what passes down the trees is the derivative by each
entry of their tables. Times the probability of a step, it gives the animals that took that step.
"""

from estimate.arrays import Floats
from estimate.compiled import compiled_part
from estimate.solvers.away.forward import Move, move_of
from estimate.solvers.away.layout import AwayLayout, Moves
from estimate.solvers.away.tables import AwayFlows, AwayTables
from estimate.solvers.lanes import WIDTH, add, get, put, spread, total
from estimate.solvers.one_state.histories import Rates
from estimate.solvers.one_state.layout import N_ROOTS
from estimate.solvers.records import TINY, clear, count_factors, signed


@compiled_part
def backward(
    layout: AwayLayout,
    rates: Rates,
    tables: AwayTables,
    weights: Floats,
    flows: AwayFlows,
    gradient: Rates,
) -> None:
    """Do what `one_state.backward` does, and differentiate by `Rates.emigration` too."""
    for table in (flows.head, flows.tail, flows.through_gap, flows.outcome):
        table.fill(0.0)
    clear(gradient)
    count_factors(layout, tables, weights, flows.factor)
    _share_out(layout, tables, weights, flows)
    shift, outcomes = layout.shift, flows.outcome
    _follow_back(layout.heads, shift, rates, tables, tables.head, flows.head, outcomes, gradient)
    _follow_back(layout.gaps, shift, rates, tables, tables.gap, flows.gap, outcomes, gradient)
    _follow_tails(layout.tails, shift, rates, tables, flows, gradient)

    for cell in range(len(rates.survival)):
        gradient.survival[cell] += flows.factor[cell]
    n_cells, chance = len(rates.detection), tables.chance
    for cell in range(n_cells):
        summed = spread(0.0)
        for k in range(0, len(rates.effect), WIDTH):
            seen, missed = get(outcomes, n_cells + cell, k), get(outcomes, cell, k)
            surplus = seen * get(chance, cell, k) - missed * get(chance, n_cells + cell, k)
            add(gradient.effect, 0, k, surplus)
            summed += surplus
        gradient.detection[cell] = total(summed)


@compiled_part
def _share_out(layout: AwayLayout, tables: AwayTables, weights: Floats, flows: AwayFlows) -> None:
    """Differentiate by the links at which the rows' parts end."""
    n_nodes = tables.mass.shape[1]
    for record in range(len(weights)):
        for row in range(layout.first_row[record], layout.first_row[record + 1]):
            animals = weights[record] * tables.row_share[row]
            if animals == 0:
                continue
            scale = animals / tables.row_mass[row]
            head, tail = 2 * signed(layout.head[row]), 2 * signed(layout.tail[row])
            for k in range(0, n_nodes, WIDTH):
                rest, at_node = (
                    scale * get(tables.between, row, k),
                    scale * get(tables.mass, row, k),
                )
                for state in range(2):
                    add(flows.head, head + state, k, rest * get(tables.tail, tail + state, k))
                    add(flows.tail, tail + state, k, rest * get(tables.head, head + state, k))
                for place in range(layout.first_gap[row], layout.first_gap[row + 1]):
                    add(flows.through_gap, layout.gap[place], k, at_node)

    for link in range(len(flows.through_gap)):
        for k in range(0, n_nodes, WIDTH):
            value = get(tables.gap, 2 * link, k) + TINY
            put(flows.gap, 2 * link, k, get(flows.through_gap, link, k) / value)
            put(flows.gap, 2 * link + 1, k, 0.0)


@compiled_part
def _follow_back(
    moves: Moves,
    shift: int,
    rates: Rates,
    tables: AwayTables,
    table: Floats,
    slope: Floats,
    outcomes: Floats,
    gradient: Rates,
) -> None:
    """Go back in time through heads or gaps: at each link some animals entered, and some moved."""
    weight = rates.effect_weight
    for link in range(len(moves.parent) - 1, N_ROOTS - 1, -1):
        m, outcome = move_of(moves, link, shift, rates, tables), moves.outcome[link]
        parent = 2 * signed(moves.parent[link])
        were_here = left = were_away = stayed_away = entered = entered_away = spread(0.0)
        for k in range(0, len(weight), WIDTH):
            add(outcomes, outcome, k, get(slope, 2 * link, k) * get(table, 2 * link, k))
            if_here = get(slope, 2 * link, k) * get(tables.chance, outcome, k)
            if_away = get(slope, 2 * link + 1, k) * m.away_fits
            from_here = m.lives * ((1 - m.leaves) * if_here + m.leaves * if_away)
            from_away = m.lives * ((1 - m.stays_away) * if_here + m.stays_away * if_away)
            add(slope, parent, k, from_here)
            add(slope, parent + 1, k, from_away)
            was_here, was_away = get(table, parent, k), get(table, parent + 1, k)
            were_here += was_here * from_here
            were_away += was_away * from_away
            left += was_here * if_away * (m.lives * m.leaves)
            stayed_away += was_away * if_away * (m.lives * m.stays_away)
            if m.enters > 0:
                new = m.enters * get(weight, 0, k)
                new_away = new * m.share_away * if_away
                all_new = new * (1 - m.share_away) * if_here + new_away
                add(gradient.effect_weight, 0, k, all_new)
                entered += all_new
                entered_away += new_away
        counts = total(were_here), total(left), total(were_away), total(stayed_away)
        _count_moves(moves, link, shift, m, counts, gradient)
        if m.enters > 0:
            gradient.entry[moves.entry[link]] += total(entered)
        if moves.is_start[link]:  # The log odds of being away are log(leaves / (1 - stays_away)).
            surplus = total(entered_away) - m.share_away * total(entered)
            gradient.emigration[moves.emigration[link]] += surplus * (1 - m.leaves)
            gradient.emigration[moves.emigration[link] + shift] += surplus * m.stays_away


@compiled_part
def _follow_tails(
    moves: Moves, shift: int, rates: Rates, tables: AwayTables, flows: AwayFlows, gradient: Rates
) -> None:
    """Go on in time: at each link some animals died, and the rest moved and were missed."""
    slope, tail = flows.tail, tables.tail
    for link in range(len(moves.parent) - 1, N_ROOTS - 1, -1):
        m, outcome = move_of(moves, link, shift, rates, tables), moves.outcome[link]
        parent = 2 * signed(moves.parent[link])
        were_here = left = were_away = stayed_away = either = spread(0.0)
        for k in range(0, len(rates.effect), WIDTH):
            either += get(slope, 2 * link, k) + get(slope, 2 * link + 1, k)
            here, away = m.lives * get(slope, 2 * link, k), m.lives * get(slope, 2 * link + 1, k)
            missed = get(tables.chance, outcome, k)
            to_here = (here * (1 - m.leaves) + away * (1 - m.stays_away)) * missed
            add(slope, parent, k, to_here)
            add(slope, parent + 1, k, here * m.leaves + away * m.stays_away)
            add(flows.outcome, outcome, k, to_here * get(tail, parent, k))
            if_here, if_away = missed * get(tail, parent, k), get(tail, parent + 1, k)
            were_here += here * ((1 - m.leaves) * if_here + m.leaves * if_away)
            were_away += away * ((1 - m.stays_away) * if_here + m.stays_away * if_away)
            left += here * m.leaves * if_away
            stayed_away += away * m.stays_away * if_away
        counts = total(were_here), total(left), total(were_away), total(stayed_away)
        _count_moves(moves, link, shift, m, counts, gradient)
        gradient.death[moves.survival[link]] += m.dies * total(either)


@compiled_part
def _count_moves(
    moves: Moves,
    link: int,
    shift: int,
    move: Move,
    counts: tuple[float, float, float, float],
    gradient: Rates,
) -> None:
    """Add what follows from the survivors of a link, by where they were and where they went."""
    were_here, left, were_away, stayed_away = counts
    interval, cell = moves.survival[link], signed(moves.emigration[link])
    if interval < len(gradient.survival):
        gradient.survival[interval] += were_here + were_away
    if cell < len(gradient.emigration):
        gradient.emigration[cell] += left - move.leaves * were_here
        gradient.emigration[cell + shift] += stayed_away - move.stays_away * were_away
