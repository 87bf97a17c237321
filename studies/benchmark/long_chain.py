"""The long JAGS chain, which is kept on disk because it takes an hour.

It gives effective draws per iteration, which depend on neither the machine nor resight's code. The
seconds per iteration are measured afresh in every run, beside ours.
"""

import hashlib
import json
from pathlib import Path

import pandas as pd

from estimate import Catalog
from studies.benchmark.jags import JagsRun, run_jags


def long_chain(
    catalog: Catalog, warm_up: int, iterations: int, folder: Path, augmentation: int = 300
) -> JagsRun:
    """Return the chain for this catalog, model and length, running it if the folder lacks it."""
    model = Path(__file__).with_name("standard.jags").read_bytes()
    digest = hashlib.sha256(model + catalog.seen.tobytes()).hexdigest()[:8]
    file = folder / f"jags-{warm_up}-{iterations}-{digest}.json"
    if not file.exists():
        run = run_jags(catalog, warm_up=warm_up, iterations=iterations, augmentation=augmentation)
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({"seconds": run.seconds, "draws": run.draws.to_dict("list")}))
    kept = json.loads(file.read_text())
    return JagsRun(pd.DataFrame(kept["draws"]), kept["seconds"])
