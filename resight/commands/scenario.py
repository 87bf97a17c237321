"""``resight scenario``."""

import textwrap
from pathlib import Path

from resight.commands.options import Overwrite
from resight.output import choose_folder


def scenario(
    fit: Path, /, *, name: str = "my-data", out: Path | None = None, overwrite: Overwrite = False
) -> None:
    """Turn a saved fit into a scenario, with a study that asks how wrong that analysis is.

    Parameters
    ----------
    fit
        A folder that `resight fit` wrote.
    name
        The scenario's name.
    out
        The folder for scenario.toml, model.toml and design.toml. By default, out/ and the name.
    """
    from estimate import load_fit
    from estimate.files import staged
    from studies import imitate

    folder = choose_folder(out, name)
    imitation = imitate(load_fit(fit), name=name)
    # These are files to edit, and a changed value does not show in their form.
    with staged(folder, overwrite=overwrite, by_contents=False) as scratch:
        imitation.save(scratch)
    print(f"Wrote {folder / 'scenario.toml'}. It differs from the real study in these ways:")
    for note in imitation.notes:
        print(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nTo test the analysis in it: resight study {folder / 'design.toml'}")
