"""``resight convert``."""

from pathlib import Path
from typing import TYPE_CHECKING

from resight.commands.data_options import DataOptions
from resight.commands.options import Overwrite
from resight.errors import CommandError
from resight.output import is_same_file

if TYPE_CHECKING:
    from estimate import Catalog


def convert(
    data: Path, /, *, to: Path, overwrite: Overwrite = False, reading: DataOptions | None = None
) -> None:
    """Write capture data as a MARK file, or as a table with a row for each animal.

    Parameters
    ----------
    data
        Histories or sightings, in any form that fit reads.
    to
        The file to write: NAME.inp or NAME.csv.
    """
    from estimate import write_inp
    from estimate.files import staged

    write = {".inp": write_inp, ".csv": _write_table}.get(to.suffix.lower())
    if write is None or to.is_dir():
        raise CommandError(f"--to {to}: should name a file that ends in .inp or .csv")
    reading = reading or DataOptions()
    catalog = reading.read(data)
    source = Path(catalog.source)
    read = [source, data, *reading.files]
    if catalog.births is not None and reading.births is None:
        read.append(source.with_name("births.csv"))
    if any(is_same_file(to, path) for path in read):
        raise CommandError(f"--to {to}: is one of the files being read; choose another name")

    with staged(to.parent, overwrite=overwrite) as scratch:
        left_out = [*write(catalog, scratch / to.name), *_facts_of_years(catalog)]
    print(*catalog.notes, sep="\n")
    print(f"\nWrote {len(catalog.animals):,} animals on {len(catalog.years)} occasions to {to}.")
    if left_out:
        print(f"The file cannot hold: {', '.join(left_out)}.")


def _write_table(catalog: "Catalog", path: Path) -> tuple[str, ...]:
    """Write the histories table, which leaves out nothing that is known of the animals."""
    from estimate.files import write_csv

    table = catalog.to_table()
    write_csv(path, table.columns, table.to_numpy(dtype=object, na_value=""))
    return ()


def _facts_of_years(catalog: "Catalog") -> list[str]:
    held = {
        "intervals": (catalog.times != catalog.years).any(),
        "calf counts": catalog.births is not None,
        "yearly covariates": not catalog.yearly.empty,
    }
    return [name for name, known in held.items() if known]
