"""The experts of the `auto` preset."""

from typing import Annotated, get_args

from pydantic import Field

from pairgp.model.experts.alike import Alike
from pairgp.model.experts.alone import Alone
from pairgp.model.experts.basis.fleet import Fleet
from pairgp.model.experts.basis.regression import SourceRegression
from pairgp.model.experts.direct.expert import Direct
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.pair.product import Product
from pairgp.model.experts.pooled.drivers import PooledDrivers
from pairgp.model.experts.pooled.expert import Pooled
from pairgp.model.experts.pretrained.expert import Pretrained
from pairgp.model.experts.repeats import Repeats
from pairgp.model.experts.structured.borrowing import Borrowing
from pairgp.model.experts.structured.driven import Driven
from pairgp.model.experts.structured.own import OwnStructure
from pairgp.model.inputs.options import ModelOptions

AnyExpert = (
    Alone
    | Product
    | SourceRegression
    | Fleet
    | Alike
    | OwnStructure
    | Borrowing
    | Driven
    | Pooled
    | PooledDrivers
    | Direct
    | Repeats
    | Pretrained
)
Candidate = Annotated[AnyExpert, Field(discriminator="name")]
EXPERTS: tuple[type[Expert], ...] = get_args(AnyExpert)


def check_experts(options: ModelOptions) -> None:
    """Refuse options that some expert cannot serve here."""
    for expert in EXPERTS:
        expert.check(options)


def pinned_by_experts(options: ModelOptions) -> dict[str, dict[str, str]]:
    """Return what the experts take from outside the data, by expert. It becomes the plan's `pinned`."""
    check_experts(options)
    return {name: pinned for expert in EXPERTS for name, pinned in expert.pin(options).items()}
