"""Configuration, read from `PAIRGP_*` environment variables."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import (
    BeforeValidator,
    DirectoryPath,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pairgp.addresses import broker_address, database_address, sqlite_url
from pairgp.cores import usable_cores
from pairgp.webhooks import is_http, signing_keys, webhook_addresses, webhook_teams

MEGABYTE = 1 << 20


def _comma_separated(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


class PretrainedSettings(BaseSettings):
    """The one setting that a fit itself reads: the name of the pretrained network."""

    model_config = SettingsConfigDict(
        env_prefix="PAIRGP_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    pretrained: str = "amazon/chronos-2"


class SecretSettings(PretrainedSettings):
    """Settings that may also lie in files, each named after its variable, as orchestrators mount them."""

    secrets_dir: DirectoryPath | None = None  # A folder that is missing must not leave the service without its keys.

    def __init__(self, **given: Any) -> None:
        folder = os.environ.get("PAIRGP_SECRETS_DIR", "")
        super().__init__(_secrets_dir=folder if folder and Path(folder).is_dir() else None, **given)


class Settings(SecretSettings):
    """The service's settings. Each field is read from `PAIRGP_` and its name in capitals. See docs/operations.md."""

    data_dir: Path = Field(default_factory=lambda: user_data_path("pairgp", appauthor=False))
    database_url: str | None = None
    broker_url: str | None = None
    workers: PositiveInt = Field(default_factory=usable_cores)
    lease_seconds: PositiveFloat = 30
    answer_seconds: PositiveFloat = 300
    keep_fits_days: PositiveFloat | None = None
    root_path: str = ""
    cache_bytes: PositiveInt = 256 * MEGABYTE
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_comma_separated)] = ()
    read_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_comma_separated)] = ()
    allow_open_access: bool = False
    cors_origins: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_comma_separated)] = ()

    webhooks: SecretStr = SecretStr("")
    webhook_secret: SecretStr = Field(default=SecretStr(""), validate_default=True)
    webhook_seconds: PositiveFloat = 10
    webhook_teams: str = ""
    keep_events_days: PositiveFloat = 400
    keep_audit_days: PositiveFloat = 400

    max_body_bytes: PositiveInt = 64 * MEGABYTE
    max_bytes_in_flight: PositiveInt = 256 * MEGABYTE
    max_read_bytes: PositiveInt = 2048 * MEGABYTE
    max_read_seconds: PositiveFloat = 50
    max_nesting: PositiveInt = 32
    max_json_values: PositiveInt = 16_000_000
    max_queued_fits: PositiveInt = 1_000
    max_outputs: PositiveInt = 10_000
    max_points: PositiveInt = 5_000_000
    max_dimensions: PositiveInt = 100
    max_coordinates: PositiveInt = 20_000_000
    max_pairs: PositiveInt = 2_000_000
    max_prediction_points: PositiveInt = 100_000
    max_samples: PositiveInt = 100_000
    max_sample_points: PositiveInt = 2_000
    max_reply_values: PositiveInt = 5_000_000

    @field_validator("database_url")
    @classmethod
    def _supported_database(cls, url: str | None) -> str | None:
        if url is not None:
            if url.startswith("postgres://"):  # The spelling that hosted databases hand out.
                url = url.replace("postgres", "postgresql", 1)
            database_address(url)
        return url

    @field_validator("broker_url")
    @classmethod
    def _supported_broker(cls, url: str | None) -> str | None:
        if url is not None:
            broker_address(url)
        return url

    @field_validator("webhooks")
    @classmethod
    def _readable_webhooks(cls, text: SecretStr) -> SecretStr:
        webhook_addresses(text.get_secret_value())
        return text

    @field_validator("webhook_teams")
    @classmethod
    def _known_webhooks(cls, text: str, validated: ValidationInfo) -> str:
        if "webhooks" in validated.data:
            webhook_teams(text, webhook_addresses(validated.data["webhooks"].get_secret_value()))
        return text

    @field_validator("webhook_secret")
    @classmethod
    def _usable_secret(cls, secret: SecretStr, validated: ValidationInfo) -> SecretStr:
        addresses = webhook_addresses(validated.data.get("webhooks", SecretStr("")).get_secret_value())
        if secret or any(map(is_http, addresses.values())):
            signing_keys(secret.get_secret_value())
        return secret

    @property
    def addresses(self) -> dict[str, str]:
        """The webhooks' addresses, by name."""
        return webhook_addresses(self.webhooks.get_secret_value())

    def webhooks_of(self, team: str) -> list[str]:
        """Return the names of the webhooks that a team may use."""
        return [
            name for name, teams in webhook_teams(self.webhook_teams, self.addresses).items() if teams & {team, "*"}
        ]

    @property
    def database(self) -> str:
        """The database URL in force."""
        return self.database_url or sqlite_url(self.data_dir.expanduser().resolve() / "pairgp.sqlite")
