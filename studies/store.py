"""study.sqlite: every result, kept as it arrives. Its tables and queries are here.

A replicate is written in one transaction, so however a run ends, each is wholly there or wholly
absent. Rows are keyed by name and number, so what is read back does not depend on their order of
arrival.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from estimate.revision import REVISION
from studies import database
from studies.errors import StudyError
from studies.picking import Estimate
from studies.replicate import Outcome
from studies.settings import differences, names, union

FILE_NAME = "study.sqlite"
FORMAT = 1
_PACKAGES = ("resight", "numpy", "scipy", "pandas", "numba", "emcee")

_SCHEMA = (
    f"PRAGMA application_id = {database.APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE versions (package TEXT, version TEXT, PRIMARY KEY (package, version))",
    "CREATE TABLE plan (replicates INTEGER, time_limit REAL, source TEXT)",
    """CREATE TABLE fits (
        scenario TEXT, estimator TEXT, replicate INTEGER,
        seconds REAL NOT NULL, fell_back INTEGER NOT NULL, warnings TEXT, error TEXT,
        PRIMARY KEY (scenario, estimator, replicate)
    ) WITHOUT ROWID""",
    """CREATE TABLE estimates (
        scenario TEXT, estimator TEXT, quantity TEXT, replicate INTEGER,
        year INTEGER, truth REAL, estimate REAL, se REAL, lower REAL, upper REAL, p_value REAL,
        PRIMARY KEY (scenario, estimator, quantity, replicate)
    ) WITHOUT ROWID""",
)
# A store of format 1 may lack these. A run adds them, and a reader makes empty temporary ones.
_OPTIONAL_TABLES = {
    "revisions": """(
        estimator TEXT, scenario TEXT, replicate INTEGER, revision INTEGER NOT NULL,
        PRIMARY KEY (estimator, scenario, replicate)
    ) WITHOUT ROWID""",
    # The first replicate in which a fit that did not fail had no estimate of the quantity.
    "gaps": """(
        quantity TEXT, scenario TEXT, estimator TEXT, replicate INTEGER, reason TEXT NOT NULL,
        PRIMARY KEY (quantity, scenario, estimator)
    ) WITHOUT ROWID""",
}
_STATUS = """CASE WHEN error IS NOT NULL THEN 'failed' WHEN warnings IS NOT NULL THEN 'warned'
    WHEN fell_back THEN 'fell back' ELSE 'ok' END AS status"""


class Plan(NamedTuple):
    """What the latest run set out to do, and the name or path from which it had its design."""

    replicates: int | None = None
    time_limit: float | None = None
    source: str | None = None


class Store:
    """An open study.sqlite.

    Readers see only the scenarios and estimators of the design with these ``settings``, and the
    replicates numbered up to ``replicates``.
    """

    def __init__(
        self, connection: sqlite3.Connection, settings: Mapping[str, str], replicates: int
    ) -> None:
        self._connection = connection
        self._replicates = replicates
        scenarios, estimators = names(settings, "scenario"), names(settings, "estimator")
        self._in_view = f"""scenario IN ({_marks(scenarios)})
            AND estimator IN ({_marks(estimators)}) AND replicate <= ?"""
        self._view = (*scenarios, *estimators, replicates)

    def add(self, outcome: Outcome) -> None:
        """Keep a replicate. A failed fit has its rows too, with the truth and no estimate."""
        scenario, number = outcome.scenario, outcome.number
        with self._connection:
            for estimator, attempt in outcome.attempts.items():
                warnings = "\n".join(attempt.warnings) or None
                how_it_went = (attempt.seconds, attempt.fell_back, warnings, attempt.error)
                self._connection.execute(
                    "INSERT OR REPLACE INTO fits VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (scenario, estimator, number, *how_it_went),
                )
                self._connection.executemany(
                    "INSERT OR REPLACE INTO estimates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    [
                        (scenario, estimator, quantity, number, year, truth, *estimate)
                        for quantity, (_, year, truth) in outcome.targets.items()
                        for estimate in [attempt.estimates.get(quantity, Estimate())]
                    ],
                )
                self._connection.execute(
                    "INSERT OR REPLACE INTO revisions VALUES (?, ?, ?, ?)",
                    (estimator, scenario, number, REVISION),
                )
                self._connection.executemany(
                    """INSERT INTO gaps VALUES (?, ?, ?, ?, ?)
                        ON CONFLICT (quantity, scenario, estimator)
                        DO UPDATE SET replicate = excluded.replicate, reason = excluded.reason
                        WHERE excluded.replicate < replicate""",
                    [
                        (quantity, scenario, estimator, number, reason)
                        for quantity, reason in attempt.reasons.items()
                    ],
                )

    def stamp_versions(self) -> None:
        """Note the versions of the software that is about to add results."""
        with self._connection:
            self._connection.executemany(
                "INSERT OR IGNORE INTO versions VALUES (?, ?)",
                installed_versions().items(),
            )

    def set_plan(self, plan: Plan) -> None:
        """Note what this run sets out to do."""
        with self._connection:
            self._connection.execute("DELETE FROM plan")
            self._connection.execute("INSERT INTO plan VALUES (?, ?, ?)", plan)

    def plan(self) -> Plan:
        """Return what the latest run set out to do."""
        return Plan(*self._connection.execute("SELECT * FROM plan").fetchone() or ())

    def copy_to(self, folder: Path) -> None:
        """Copy the whole store as it is at one moment, even while a run is adding to it."""
        with closing(sqlite3.connect(folder / FILE_NAME)) as copy:
            self._connection.backup(copy)

    def versions(self) -> list[tuple[str, str]]:
        """Return each package and version that has added results."""
        return self._connection.execute("SELECT * FROM versions ORDER BY rowid").fetchall()

    def revisions(self, estimator: str) -> Counter[int]:
        """Return how many of an estimator's fits are of each revision of the results."""
        query = f"""SELECT COALESCE(revision, 1), COUNT(*)
            FROM fits LEFT JOIN revisions USING (estimator, scenario, replicate)
            WHERE estimator = ? AND {self._in_view} GROUP BY 1"""
        return Counter(dict(self._connection.execute(query, (estimator, *self._view))))

    def reasons(self, quantity: str) -> dict[str, str]:
        """Return, by estimator, why the first fit without an estimate of ``quantity`` had none."""
        # Beside MIN, SQLite gives the other columns of the row that has the minimum.
        query = f"""SELECT estimator, reason, MIN(replicate) FROM (
                SELECT scenario, estimator, replicate, reason FROM gaps WHERE quantity = ?
                UNION ALL
                SELECT scenario, estimator, replicate, error FROM fits WHERE error IS NOT NULL
            ) WHERE {self._in_view} GROUP BY estimator"""
        rows = self._connection.execute(query, (quantity, *self._view))
        return {estimator: reason for estimator, reason, _ in rows}

    def finished(self, scenario: str, estimator: str, *, failures: bool = True) -> Iterator[int]:
        """Yield the number of each replicate that has been fitted, by default even in vain."""
        query = """SELECT replicate FROM fits
            WHERE scenario = ? AND estimator = ? AND replicate <= ? AND (? OR error IS NULL)"""
        values = (scenario, estimator, self._replicates, failures)
        for (number,) in self._connection.execute(query, values):
            yield number

    def estimates(self, scenario: str, estimator: str, quantity: str) -> pd.DataFrame:
        """Return the truth and the parts of the estimate, indexed by replicate."""
        columns = ["truth", *Estimate._fields]
        query = f"""SELECT replicate, {", ".join(columns)} FROM estimates
            WHERE scenario = ? AND estimator = ? AND quantity = ? AND replicate <= ?
            ORDER BY replicate"""
        rows = self._connection.execute(query, (scenario, estimator, quantity, self._replicates))
        table = pd.DataFrame(rows.fetchall(), columns=["replicate", *columns])
        return table.set_index("replicate").astype(float)

    def tally(self, scenario: str, estimator: str) -> dict[str, float]:
        """Return the counts of fits, failed, warned and fell_back, and a fit's mean seconds."""
        query = """SELECT COUNT(*) AS fits, COUNT(error) AS failed, COUNT(warnings) AS warned,
                COALESCE(SUM(fell_back), 0) AS fell_back, AVG(seconds) AS seconds
            FROM fits WHERE scenario = ? AND estimator = ? AND replicate <= ?"""
        cursor = self._connection.execute(query, (scenario, estimator, self._replicates))
        return dict(zip(column_names(cursor), cursor.fetchone(), strict=True))

    def stream_estimates(self) -> sqlite3.Cursor:
        """Return a cursor over every estimate, with the status of its fit."""
        query = f"""SELECT scenario, estimator, quantity, replicate,
                year, truth, estimate, se, lower, upper, p_value, {_STATUS}
            FROM estimates JOIN fits USING (scenario, estimator, replicate) WHERE {self._in_view}
            ORDER BY scenario, estimator, quantity, replicate"""
        return self._connection.execute(query, self._view)

    def stream_problems(self) -> sqlite3.Cursor:
        """Return a cursor over the fits that failed, warned or fell back, in that order."""
        query = f"""SELECT scenario, estimator, replicate, {_STATUS},
                COALESCE(error, warnings, '') AS message
            FROM fits WHERE status != 'ok' AND {self._in_view}
            ORDER BY error IS NULL, warnings IS NULL, replicate, scenario, estimator"""
        return self._connection.execute(query, self._view)


@cache
def installed_versions() -> Mapping[str, str]:
    """Return the version of each package on which the numbers depend."""
    return {package: version(package) for package in _PACKAGES}


def column_names(cursor: sqlite3.Cursor) -> list[str]:
    """Return the header of a cursor's rows."""
    return [column[0] for column in cursor.description]


@contextmanager
def open_store(
    folder: Path, settings: Mapping[str, str], replicates: int, *, create: bool = False
) -> Iterator[Store]:
    """Open the store in ``folder``, provided that it holds the study with these ``settings``.

    With ``create``, the store is made if need be, and takes in any new scenario or estimator.

    Raises
    ------
    StudyError
        If it holds another study, is not a store of this format, or cannot be read or written.
    """
    path = folder / FILE_NAME
    if not create and not path.is_file():
        raise StudyError(f"{path}: no such file; run the study first")
    with _explained(path):
        database.refuse_foreign(path)
        prepare = partial(_prepare, path=path, settings=settings, create=create)
        with (database.writing if create else database.reading)(path, prepare) as connection:
            yield Store(connection, settings, replicates)


def is_read_only(folder: Path) -> bool:
    """Return whether ``folder`` has a store that cannot be added to.

    Raises
    ------
    StudyError
        If it has a file of that name which is not a store.
    """
    path = folder / FILE_NAME
    with _explained(path):
        database.refuse_foreign(path)
    return path.exists() and not database.is_writable(path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        is_disk = error.sqlite_errorname.startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        fix = "see that the disk has room" if is_disk else "see that it can be read and written"
        raise StudyError(f"{path}: {error}; {fix}, and the same command resumes") from error
    except sqlite3.DatabaseError as error:
        raise StudyError(f"{path}: {error}; move it away or choose another folder") from error


def _marks(values: list[str]) -> str:
    return ", ".join("?" * len(values))


def _prepare(
    connection: sqlite3.Connection, *, path: Path, settings: Mapping[str, str], create: bool
) -> None:
    if create and _is_blank(connection):
        _lay_out(connection, settings)
    _check_format(connection, path)
    stored = dict(connection.execute("SELECT key, value FROM settings ORDER BY rowid"))
    _check_design(stored, settings, path.parent)
    if create:
        _add_settings(connection, stored, settings)
    present = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    for name, columns in _OPTIONAL_TABLES.items():
        if name not in present:
            connection.execute(f"CREATE TABLE {'main' if create else 'temp'}.{name} {columns}")


def _is_blank(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def _lay_out(connection: sqlite3.Connection, settings: Mapping[str, str]) -> None:
    with connection:
        connection.execute("BEGIN")
        for statement in _SCHEMA:
            connection.execute(statement)
        connection.executemany("INSERT INTO settings VALUES (?, ?)", settings.items())


def _add_settings(
    connection: sqlite3.Connection, stored: Mapping[str, str], settings: Mapping[str, str]
) -> None:
    new = [item for item in union(stored, settings).items() if item not in stored.items()]
    with connection:
        connection.executemany(
            """INSERT INTO settings VALUES (?, ?)
                ON CONFLICT (key) DO UPDATE SET value = excluded.value""",
            new,
        )


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    (found,) = connection.execute("PRAGMA user_version").fetchone()
    if _is_blank(connection):
        raise StudyError(f"{path}: it is empty; run the study first")
    if found != FORMAT:
        raise StudyError(
            f"{path}: its format is {found}, but this version reads only format {FORMAT}; "
            "upgrade resight or choose another folder"
        )


def _check_design(stored: Mapping[str, str], settings: Mapping[str, str], folder: Path) -> None:
    if changes := differences(stored, settings):
        others = f" (the first of {len(changes)} differences)" if len(changes) > 1 else ""
        raise StudyError(
            f"{folder} holds a different study: {changes[0]}{others}; "
            "undo the change or choose another folder"
        )
