"""What passes between a worker and its parent: pickles, each preceded by its length."""

import pickle
from typing import IO

import cloudpickle

from studies.errors import StudyError
from studies.replicate import Replicate

_HEADER_BYTES = 8


def pack(replicate: Replicate) -> bytes:
    """Return ``replicate`` as bytes, with the code of any function that cannot be imported."""
    try:
        return cloudpickle.dumps(replicate)
    except (pickle.PicklingError, TypeError) as error:
        raise StudyError(
            f"the design cannot be sent to a worker ({error}); "
            "open files and connections inside the function that uses them"
        ) from error


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message."""
    body = pickle.dumps(message)
    pipe.write(len(body).to_bytes(_HEADER_BYTES) + body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> object:
    """Wait for one message. Raise `EOFError` if the sender has gone, even in mid-sentence."""
    return pickle.loads(_read(pipe, int.from_bytes(_read(pipe, _HEADER_BYTES))))


def _read(pipe: IO[bytes], size: int) -> bytes:
    content = pipe.read(size)
    if len(content) < size:
        raise EOFError
    return content
