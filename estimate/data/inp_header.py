"""What the commands before a MARK file's records say of them.

For example::

    proc chmatrix occasions=4 groups=2 etype=Live icovar=1;
    glabel(1)=Males; glabel(2)=Females; icovariates mass; time interval 1 2 1;
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from estimate.data.counted import unnamed_groups
from estimate.data.inp_syntax import Statement
from estimate.data.limits import MAX_COLUMNS, check_table_size
from estimate.data.recovery_matrix import Matrix
from estimate.data.wording import excerpt
from estimate.errors import InputError

_OTHER_DATA = {
    "known": "known-fate data",
    "nest": "nest-survival data",
}
_SUMMARY = re.compile(r"(?:(known) fate|(nest) survival)\b")
_GROUP_LABEL = re.compile(r"glabel ?\( ?(\d+) ?\) ?= ?(.*)", re.IGNORECASE)
_SETTING = re.compile(r"(\w+) ?= ?(\w+)")
_UNUSED = re.compile(r"proc title\b|strata\b")


@dataclass(slots=True)
class Header:
    """The commands' contents, which are empty for a file of records alone.

    Attributes
    ----------
    data_type
        MARK's ``etype``, in lower case.
    matrices
        Any recovery matrices, which stand in place of records.
    """

    data_type: str = ""
    n_groups: int = 0
    group_labels: dict[int, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    intervals: list[float] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)

    @property
    def groups(self) -> list[str]:
        """The groups' labels if each has its own, and otherwise numbered names."""
        n_groups = self.n_groups or len(self.group_labels)
        labels = [self.group_labels.get(number + 1, "") for number in range(n_groups)]
        if n_groups == 1 or not all(labels) or len({*labels}) < n_groups:
            return unnamed_groups(n_groups)
        return labels


def split_header(statements: Iterable[Statement], source: str) -> tuple[Header, list[Statement]]:
    """Return the header and the records. The models that may follow them are not read."""
    header = Header()
    records: list[Statement] = []
    for statement in statements:
        text = statement.text.lower()
        rows = header.matrices[-1].rows if header.matrices else records
        if not text[0].isalpha():  # as with most records
            rows.append(statement)
        elif text.startswith("recovery matrix"):
            if records:
                raise InputError(
                    f"{source}, line {records[0].line}: {excerpt(records[0].text)} stands before "
                    "a recovery matrix. Put it between /* and */, or in a file of its own."
                )
            header.matrices.append(Matrix(statement, []))
        elif summary := _SUMMARY.match(text):
            raise other_data(summary[summary.lastindex or 0], source)
        elif text.startswith("proc chmatrix"):
            if rows:
                raise InputError(
                    f"{source}, line {statement.line}: a second set of histories begins. Give "
                    "each a file of its own."
                )
            _read_settings(header, text, source)
        elif text.startswith(("proc estimate", "proc stop")):
            break
        elif label := _GROUP_LABEL.fullmatch(statement.text):
            header.group_labels[int(label[1])] = label[2]
        elif text.startswith("icovariates"):
            header.covariates = statement.text.replace("=", " ").split()[1:]
        elif text.startswith("time interval"):
            header.intervals = _intervals(statement, source)
        elif not _UNUSED.match(text):
            rows.append(statement)
        check_table_size(len(rows), len(statement.fields), source)
    return header, records


def other_data(kind: str, source: str) -> InputError:
    """Return the error for a sound file of a ``kind`` that no model here is for."""
    return InputError(
        f"{source}: is a MARK file of {_OTHER_DATA[kind]}, which resight cannot read: it needs "
        f"capture histories such as '0110 1;'."
    )


def _read_settings(header: Header, text: str, source: str) -> None:
    settings = dict(_SETTING.findall(text))
    header.data_type = settings.get("etype", "")
    if header.data_type in ("known", "nest"):
        raise other_data(header.data_type, source)
    if settings.get("groups", "").isdecimal():
        header.n_groups = min(int(settings["groups"]), MAX_COLUMNS)


def _intervals(statement: Statement, source: str) -> list[float]:
    try:
        return [float(length) for length in statement.text.replace("=", " ").split()[2:]]
    except ValueError:
        raise InputError(
            f"{source}, line {statement.line}: {excerpt(statement.text)} should list numbers, as "
            "in 'time interval 1 2 1;'."
        ) from None
