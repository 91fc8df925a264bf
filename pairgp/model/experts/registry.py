"""The experts of the `auto` preset."""

from typing import Annotated, get_args

from pydantic import Field

from pairgp.model.experts.alone import Alone
from pairgp.model.experts.basis.fleet import Fleet
from pairgp.model.experts.basis.regression import Regression
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.pair.product import Product
from pairgp.model.experts.pooled.drivers import PooledDrivers
from pairgp.model.experts.pooled.expert import Pooled
from pairgp.model.experts.repeats import Repeats
from pairgp.model.experts.structured.borrowing import Borrowing
from pairgp.model.experts.structured.driven import Driven
from pairgp.model.experts.structured.own import OwnStructure

AnyExpert = Alone | Product | Regression | Fleet | OwnStructure | Borrowing | Driven | Pooled | PooledDrivers | Repeats
Candidate = Annotated[AnyExpert, Field(discriminator="name")]
EXPERTS: tuple[type[Expert], ...] = get_args(AnyExpert)
