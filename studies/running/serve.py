"""The life of a worker process: take an order, report each step of it, and wait for the next."""

import pickle
import traceback
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple, cast

from studies.errors import StudyError
from studies.replicate import Replicate, one_thread
from studies.running.messages import receive, send


class Order(NamedTuple):
    """A packed replicate, the estimators to fit to it, and those to prepare beforehand."""

    packed: bytes
    fit: tuple[str, ...]
    prepare: tuple[str, ...]


def serve(orders: IO[bytes], reports: IO[bytes]) -> None:
    """Answer each order with the targets and then each attempt, until the parent goes."""
    with suppress(EOFError, OSError):
        while True:
            for report in _carry_out(cast(Order, receive(orders))):
                send(reports, report)


def _carry_out(order: Order) -> Iterator[object]:
    """Yield the reports on ``order``. An error that is no fit's own is the last of them."""
    try:
        replicate = _unpack(order.packed)
        for name in order.prepare:
            replicate.estimators[name].prepare(lambda _: None)
        with one_thread():
            simulation = replicate.simulate()
            targets = replicate.targets(simulation)
            yield targets
            for name in order.fit:
                yield replicate.attempt(name, simulation, targets)
    except Exception as error:
        yield _portable(error)


def _unpack(packed: bytes) -> Replicate:
    try:
        return cast(Replicate, pickle.loads(packed))
    except ImportError as error:
        raise StudyError(
            f"a worker cannot load the design ({error}); install that where the workers run"
        ) from None


def _portable(error: Exception) -> Exception:
    """Return ``error`` in a form that survives pickling, which drops a traceback."""
    story = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:  # Its class was defined in a script, or takes other arguments than it keeps.
        return RuntimeError(story)
    copy.add_note(story)
    return copy
