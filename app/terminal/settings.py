"""The settings, for every command."""

from pydantic import ValidationError

from pairgp.errors import InvalidInput
from pairgp.settings import Settings


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:  # Its own text quotes the value, which may hold a password.
        faults = (
            f"PAIRGP_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise InvalidInput(" ".join(faults)) from None
