"""The families of models, and the one registry of them. `protocol` says what each must provide."""

from estimate.data import Catalog
from estimate.families.closed.family import Closed, Robust
from estimate.families.one_state.cjs import CormackJollySeber
from estimate.families.one_state.jolly_seber import JollySeber
from estimate.families.one_state.popan import Popan
from estimate.families.pradel.family import Pradel
from estimate.families.protocol import Family, Problem
from estimate.families.recoveries.family import Brownie, Burnham, Seber
from estimate.families.states.family import States
from estimate.model.spec import Model
from estimate.threads import single_threaded

FAMILIES: dict[str, type[Family]] = {
    "jolly-seber": JollySeber,
    "popan": Popan,
    "cjs": CormackJollySeber,
    "states": States,
    "seber": Seber,
    "brownie": Brownie,
    "burnham": Burnham,
    "closed": Closed,
    "robust": Robust,
    "pradel": Pradel,
}


def family_of(model: Model) -> Family:
    """Return the model as its family understands it."""
    return FAMILIES[model.family](model)


@single_threaded()
def build(catalog: Catalog, model: Model) -> Problem:
    """Apply a model to a catalog, or refuse data that it makes impossible."""
    return family_of(model).build(catalog)
