"""Parsing what R's ``save()`` and ``saveRDS()`` write.

Objects stay as they were parsed until one is wanted, so a function or a fitted model beside the
data is never interpreted.
"""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache

import rdata
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectType
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from estimate.data.tables.source import SourceFile
from estimate.errors import InputError

_WORKSPACE = re.compile(rb"RD[XAB][23]\r?\n")
_XDR = b"X\n"
# Types in R's serialization format (R Internals, section 1.8) that rdata cannot always parse.
_BYTE_CODE, _WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 21, 23, 24, 248, 250, 252
_SKIPPED = (_BYTE_CODE, _WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
# Within byte code: the pairs of which calls are made, and the marks of a pair that is shared.
_PAIRS, _PAIRS_WITH_ATTRIBUTES, _SHARED_AGAIN, _SHARED = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES = 1 << 9
_DEEPEST = 20_000  # calls: a workspace is a linked list, which the parser follows by recursion


@dataclass(frozen=True, slots=True, eq=False)
class RFile:
    """The ``objects`` in an R file, by name. The one object of an .rds file is called ``data``."""

    objects: dict[str, RObject]
    parsed: RData
    source: str

    def converted(self, name: str) -> object:
        """Return an object as rdata puts it in Python, or None if there is none of that name."""
        if name not in self.objects:
            return None
        with interpreting(self.source):
            return rdata.conversion.convert(replace(self.parsed, object=self.objects[name]))


@lru_cache(maxsize=1)  # a file is searched for NOAA's list, and then for a data frame
def read_r_file(source: SourceFile) -> RFile:
    """Return the objects in an .rds, .rda or .RData file."""
    workspace = _WORKSPACE.match(source.content)
    stream = source.content[workspace.end() :] if workspace else source.content
    with interpreting(source.name), _deep_recursion():
        if stream.startswith(_XDR):
            parsed = _Parser(
                memoryview(stream)[len(_XDR) :],
                expand_altrep=True,
                altrep_constructor_dict=DEFAULT_ALTREP_MAP,
            ).parse_all()
        else:
            parsed = rdata.parser.parse_data(source.content)
        objects = tagged(parsed.object) if workspace else {"data": parsed.object}
    return RFile(objects, parsed, source.name)


def tagged(pairs: RObject | None) -> dict[str, RObject]:
    """Return the items of a pairlist, such as a workspace or an object's attributes, by name."""
    items = {}
    while pairs is not None and pairs.info.type is RObjectType.LIST and pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        items[symbol.value.value.decode(errors="replace")], pairs = pairs.value
    return items


@contextmanager
def interpreting(source: str) -> Iterator[None]:
    """Turn any failure to make sense of an R object into advice."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of R classes with no Python twin
            yield
    except InputError:
        raise
    except Exception as error:  # the parser fails in too many ways to list
        raise InputError(
            f"{source}: is an R file that is either incomplete or holds a kind of object that "
            "cannot be read here. If R opens it, save the data frame alone with saveRDS() or "
            "write.csv()."
        ) from error


class _Parser(ParserXDR):
    """rdata's parser, which also steps over the objects that it does not know. None holds data."""

    def parse_R_object(
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind not in _SKIPPED:
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(references)

        nothing = RObject(parse_r_object_info(RObjectType.NILVALUE.value), None, None)
        if kind == _BYTE_CODE:
            self.parse_int()  # the number of shared pairs
            self._skip_code(_BYTE_CODE, references)
        elif kind == _RAW:
            self.file.read(self.parse_int())
        elif kind == _PACKAGE:
            self.parse_int()  # always 0
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind in (_WEAK_REFERENCE, _PACKAGE):
            references.append(nothing)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return nothing

    def _skip_code(self, kind: int, references: list[RObject]) -> None:
        """Step over a compiled function, or one of its constants, which is of some ``kind``."""
        if kind == _SHARED:
            self.parse_int()  # its number
            kind = self.parse_int()
        if kind == _SHARED_AGAIN:
            self.parse_int()
            return
        if kind in _PAIRS_WITH_ATTRIBUTES:
            self.parse_R_object(references)
        self.parse_R_object(references)  # the instructions, a pair's tag, or a plain constant
        is_pair = kind in _PAIRS + _PAIRS_WITH_ATTRIBUTES
        n_parts = self.parse_int() if kind == _BYTE_CODE else 2 if is_pair else 0
        for _ in range(n_parts):
            self._skip_code(self.parse_int(), references)


@contextmanager
def _deep_recursion() -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEEPEST))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
