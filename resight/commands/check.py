"""``resight check``."""

from pathlib import Path

from resight import filenames
from resight.commands.data_options import DataOptions
from resight.commands.options import Figures, Overwrite
from resight.output import choose_folder, reserve


def check(
    data: Path,
    /,
    *,
    by: str | None = None,
    out: Path | None = None,
    overwrite: Overwrite = False,
    figures: Figures = None,
    reading: DataOptions | None = None,
) -> None:
    """Show how a file was read, test its goodness of fit, and give closed-form estimates.

    Sightings with several codes, such as sites, get the multistate m-array and tests.

    Parameters
    ----------
    data
        Capture histories, in any form that fit takes.
    by
        A column, such as sex, whose groups are tested apart.
    out
        The folder for the results. By default, out/check- and the file's name.
    """
    from estimate import check

    reading = reading or DataOptions()
    catalog = reading.read(data)
    folder = choose_folder(out, f"check-{data.stem}")
    output = reserve(
        folder, filenames.CHECK, overwrite=overwrite, figures=figures, inputs=[data, *reading.files]
    )
    output.deliver(check(catalog, by=by))
