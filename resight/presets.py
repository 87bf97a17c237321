"""The built-in studies, scenarios, models and projection plans, as one list."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from estimate import load_model, load_plan, model_presets, plan_presets
from resight.errors import CommandError
from simulate import load_scenario, scenario_presets
from studies import load_study, study_presets


class Preset(NamedTuple):
    kind: str
    name: str
    description: str
    path: Path


def all_presets() -> Iterator[Preset]:
    """Yield the studies, then the scenarios, the models and the plans."""
    for kind, paths, load in (
        ("study", study_presets(), load_study),
        ("scenario", scenario_presets(), load_scenario),
        ("model", model_presets(), load_model),
        ("plan", plan_presets(), load_plan),
    ):
        for name, path in paths.items():
            yield Preset(kind, name, load(name).description, path)


def find_preset(name: str) -> Preset:
    """Return the preset of that name, whatever its kind."""
    presets = {preset.name: preset for preset in all_presets()}
    if name not in presets:
        nearest = get_close_matches(name, presets, n=1)
        fix = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(presets)}"
        raise CommandError(f"{name}: no such preset; {fix}")
    return presets[name]
