"""The database's tables. A change here needs a migration, and a test holds the two together."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
)

from pairgp.store.columns import UtcDateTime

metadata = MetaData()


def _team() -> Column[str]:
    return Column("team", Text, nullable=False, server_default="default")


datasets = Table(
    "datasets",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("name", Text),
    Column("version", Integer, nullable=False),
    Column("input_kind", String(16), nullable=False),
    Column("input_names", JSON, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("time_zone", Text),
    Column("expires_at", Double),
    _team(),
    Index("datasets_by_expiry", "expires_at"),
)

outputs = Table(
    "outputs",
    metadata,
    Column("dataset_id", String(32), ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("count", Integer, nullable=False),
    Column("meaning", Text),  # Its keys, variable and role, as JSON, if any was given.
    Column("last", Double),  # Its highest first input. Null if it has none, or has not changed since release 0.2.0.
    Column("removed", Boolean, nullable=False, server_default=false()),  # Earlier versions still have it.
    # For each version that removed it, brought it back or changed its meaning: [version, removed, meaning] until then.
    Column("earlier", JSON(none_as_null=True)),
)

# What each version of a dataset did to its readings. Those of releases before 0.4.0 have no row.
versions = Table(
    "versions",
    metadata,
    Column("dataset_id", String(32), ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("created_at", UtcDateTime, nullable=False),
    Column("key", Text),
    Column("added", Integer, nullable=False),
    Column("changed", Integer, nullable=False),
    Column("withdrawn", Integer, nullable=False),
    Column("reverts_to", Integer),
)

# The points that one dataset version added to one output, as little-endian float64.
chunks = Table(
    "chunks",
    metadata,
    Column("dataset_id", String(32), primary_key=True),
    Column("output", Text, primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("dimensions", Integer, nullable=False),
    Column("x", LargeBinary, nullable=False),
    Column("y", LargeBinary, nullable=False),
    Column("noise_sd", LargeBinary),
    # Earlier readings at these inputs no longer count, and a y of NaN puts none in their place.
    Column("replaces", Boolean, nullable=False, server_default=false()),
    ForeignKeyConstraint(["dataset_id", "output"], ["outputs.dataset_id", "outputs.name"], ondelete="CASCADE"),
)

# The inputs of the rows that one version brought with no reading at all, as little-endian float64.
blanks = Table(
    "blanks",
    metadata,
    Column("dataset_id", String(32), ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("x", LargeBinary, nullable=False),
)

# The file that a dataset was made from: how it writes things, and if it is plain text, its packed bytes.
originals = Table(
    "originals",
    metadata,
    Column("dataset_id", String(32), ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("style", JSON, nullable=False),
    Column("options", Text, nullable=False),
    Column("content", LargeBinary),
)

# A backtest is a job like a fit, so it has a row here too. So has each of its runs, and a standing model's check.
fits = Table(
    "fits",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("dataset_id", String(32), ForeignKey("datasets.id"), nullable=False),
    Column("dataset_version", Integer, nullable=False),
    Column("kind", String(16), nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("status", String(16), nullable=False),
    Column("served_at", Double, nullable=False),
    Column("pairs_issued", Integer, nullable=False),  # The pairs that are done or in open tasks.
    Column("pairs_total", Integer, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("finished_at", UtcDateTime),
    Column("error", JSON(none_as_null=True)),
    Column("warnings", JSON, nullable=False),
    Column("model", JSON, nullable=False),
    Column("request", JSON, nullable=False),
    Column("plan", Text),
    _team(),
    Index("fits_by_dataset", "dataset_id"),
    Index("fits_by_status", "status"),
)

# A model of any team but the default is stored under the name "team/name".
models = Table(
    "models",
    metadata,
    Column("name", Text, primary_key=True),
    Column("dataset_id", String(32), ForeignKey("datasets.id", ondelete="CASCADE"), nullable=False),
    Column("request", JSON, nullable=False),
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="SET NULL")),
    Column("pending_fit_id", String(32)),
    Column("seen_version", Integer, nullable=False),
    Column("kept", JSON, nullable=False),
    Column("error", JSON(none_as_null=True)),
    Column("pinned_fit_id", String(32)),
)


def _model() -> Column[str]:
    return Column("model", Text, ForeignKey("models.name", ondelete="CASCADE"), primary_key=True)


# How far the data of each model with a record or rules has been checked, and with which fit.
watches = Table(
    "watches",
    metadata,
    _model(),
    Column("rules", JSON, nullable=False),
    Column("version", Integer, nullable=False),
    Column("fit_id", String(32)),
    Column("check_id", String(32)),
    Column("due_at", Double),
    Column("warnings", JSON, nullable=False),
)

# What the last check of a series left: its recent forecasts' errors, and its rules' memories.
watched = Table(
    "watched",
    metadata,
    _model(),
    Column("output", Text, primary_key=True),
    Column("errors", Double, nullable=False),
    Column("sizes", Double, nullable=False),
    Column("memories", JSON, nullable=False),
)

records = Table(
    "records",
    metadata,
    _model(),
    Column("output", Text, primary_key=True),
    Column("origin", Double, primary_key=True),
    Column("last", Double, nullable=False),
    Column("level", Double, nullable=False),
    Column("scale", Double, nullable=False),
    Column("turns", Boolean, nullable=False),
    Column("numbers", LargeBinary, nullable=False),
    Column("fit_id", String(32)),  # Null if a release before 0.4.0 made it.
)

events = Table(
    "events",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("model", Text, ForeignKey("models.name", ondelete="CASCADE"), nullable=False),
    Column("rule", Text, nullable=False),
    Column("kind", String(16), nullable=False),
    Column("output", Text, nullable=False),
    Column("opened_at", UtcDateTime, nullable=False),
    Column("closed_at", UtcDateTime),
    Column("message", Text, nullable=False),
    Column("since", Double, nullable=False),
    Column("input_kind", String(16), nullable=False),
    Index("events_by_model", "model", "closed_at", "output"),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("event_id", String(32), ForeignKey("events.id", ondelete="CASCADE"), primary_key=True),
    Column("closes", Boolean, primary_key=True),
    Column("address", Text, nullable=False),  # The webhook's name. Its URL is never stored.
    Column("body", LargeBinary, nullable=False),
    Column("status", String(16), nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Double, nullable=False),
    Column("error", Text),
    Index("deliveries_by_status", "status", "address", "due_at"),
)

# The records of any stage that have no table of their own, and a backtest's result.
stage_results = Table(
    "stage_results",
    metadata,
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
    Column("kind", String(16), primary_key=True),
    Column("key", Text, primary_key=True),
    Column("record", Text, nullable=False),
)

output_fits = Table(
    "output_fits",
    metadata,
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("record", Text, nullable=False),
)

pair_fits = Table(
    "pair_fits",
    metadata,
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
    Column("first", Text, primary_key=True),
    Column("second", Text, primary_key=True),
    Column("record", Text, nullable=False),
    Index("pair_fits_by_second", "fit_id", "second"),
)

target_fits = Table(
    "target_fits",
    metadata,
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("record", Text, nullable=False),
)

tasks = Table(
    "tasks",
    metadata,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("fit_id", String(32), ForeignKey("fits.id", ondelete="CASCADE"), nullable=False),
    Column("stage", String(16), nullable=False),
    Column("attempt", Integer, nullable=False),
    Column("excused", Integer, nullable=False, default=0),  # Attempts that ended through no fault of the task.
    Column("holder", String(32)),  # Null while the task is queued.
    Column("lease_until", Double),
    Column("batch", JSON, nullable=False),
    Column("pairs", Integer, nullable=False, server_default="0"),  # What it adds to its fit's progress.
    Column("window_number", Integer),  # Which run the task is for, in a backtest.
    Column("queued_at", Double),  # Null if a release before 0.4.0 queued it.
    Index("tasks_by_fit", "fit_id", "holder", "id"),
    Index("tasks_by_lease", "lease_until"),
    sqlite_autoincrement=True,  # A reused id would let a stale worker finish somebody else's task.
)

counters = Table(
    "counters",
    metadata,
    Column("name", String(32), primary_key=True),
    Column("shard", Integer, primary_key=True),
    Column("value", BigInteger, nullable=False),
)

# What a POST with an Idempotency-Key was answered, for its retries.
replies = Table(
    "replies",
    metadata,
    Column("key", String(64), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("created_at", Double, nullable=False),
    Column("status", Integer),
    Column("location", Text),
    Column("body", LargeBinary),
    Index("replies_by_age", "created_at"),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("name", Text, primary_key=True),
    Column("team", Text, nullable=False),
    Column("role", String(16), nullable=False),
    Column("digest", String(64), nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("revoked_at", UtcDateTime),
)

audit = Table(
    "audit",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("team", Text, nullable=False),
    Column("at", UtcDateTime, nullable=False),
    Column("key", Text),
    Column("action", Text, nullable=False),
    Column("resource", Text, nullable=False),
    Column("request_id", Text),
    Index("audit_by_age", "at"),
)

# Each worker process says again and again that it is alive.
workers = Table(
    "workers",
    metadata,
    Column("holder", String(32), primary_key=True),
    Column("host", Text, nullable=False),
    Column("alive_until", Double, nullable=False),
)

# Webhooks that have asked for a pause, or said that they are gone. That holds only for the address with that digest.
receivers = Table(
    "receivers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("digest", String(64), nullable=False),
    Column("refusals", Integer, nullable=False),
    Column("paused_until", Double, nullable=False),
    Column("is_gone", Boolean, nullable=False),
)
