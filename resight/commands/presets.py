"""``resight list`` and ``resight show``."""

import textwrap


def list_presets() -> None:
    """List the built-in studies, scenarios, models and projection plans."""
    from resight.presets import all_presets

    presets = list(all_presets())
    width = max(len(preset.name) for preset in presets)
    for kind, name, description, _ in presets:
        start = f"{kind:10}{name:{width}}  "
        hanging = " " * len(start)
        print(textwrap.fill(description, 100, initial_indent=start, subsequent_indent=hanging))


def show(name: str, /) -> None:
    """Print the file of a built-in study, scenario, model or plan, to read or to copy and edit.

    Parameters
    ----------
    name
        One of the names that `resight list` prints.
    """
    from resight.presets import find_preset

    print(find_preset(name).path.read_text(encoding="utf-8"), end="")
