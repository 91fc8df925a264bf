"""Runs a Chronos network (Ansari and others, 2024 and 2025): loaded once, in batches, and never twice for one input."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache
from scipy.special import ndtri

from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.experts.pretrained.context import NetworkContext
from pairgp.model.experts.pretrained.weights import Weights, WeightsUnavailable, folder_of
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.plumbing.postponing import postpone

BATCH_VALUES = 2**14  # Values in one batch. More take more memory, and are no quicker.
LARGEST_PANEL = 64  # The most series that learn from each other in one run.
LONGEST_IN_PANEL = 256  # In steps. A longer series does better by itself.
BYTES_KEPT = 32 << 20  # The size of a process's cache of answers.
_kept = LRUCache[tuple[str, str], Matrix](BYTES_KEPT, lambda table: table.nbytes + 500)
_cache_lock = Lock()
_network_lock = Lock()


@dataclass(frozen=True)
class Network:
    """A pretrained network, which maps contexts to quantiles on each context's own scale.

    The quantiles have a row for each of the `STORED_SCORES`, and a column for each step.
    """

    weights: Weights

    def __call__(self, contexts: Sequence[NetworkContext]) -> list[Matrix]:
        """Forecast each context by itself, or take its answer from the cache."""
        checksum = self.weights.checksum
        with _cache_lock:
            digests = (context.digest for context in contexts)
            by_digest = {digest: _kept[checksum, digest] for digest in digests if (checksum, digest) in _kept}
        missing = list({context.digest: context for context in contexts if context.digest not in by_digest}.values())
        if missing:
            postpone(self, missing)
        for batch in _batches(missing):
            tables = self._run(batch, as_panel=False)
            with _cache_lock:
                for context, table in zip(batch, tables, strict=True):
                    by_digest[context.digest] = _kept[checksum, context.digest] = table
        return [by_digest[context.digest] for context in contexts]

    def in_panels(self, contexts: Sequence[NetworkContext]) -> list[Matrix]:
        """Forecast the contexts, and let short series with no drivers inform each other (cross-learning)."""
        short = [
            context
            for context in contexts
            if len(context.rows) == 1 and context.rows.size - context.steps <= LONGEST_IN_PANEL
        ]
        tables: dict[NetworkContext, Matrix] = {}
        for steps in sorted({context.steps for context in short}) if self.weights.reads_many else ():
            alike = [context for context in short if context.steps == steps]
            for rows in np.array_split(np.arange(len(alike)), -(-len(alike) // LARGEST_PANEL)):
                panel = [alike[row] for row in rows]
                tables.update(zip(panel, self._run(panel, as_panel=True), strict=True))
        rest = [context for context in contexts if context not in tables]
        tables.update(zip(rest, self(rest), strict=True))
        return [tables[context] for context in contexts]

    def _run(self, batch: Sequence[NetworkContext], as_panel: bool) -> list[Matrix]:
        checkpoint()
        with _network_lock:
            pipeline = _loaded(self.weights)
            steps = batch[0].steps
            import torch

            with _one_thread():
                if self.weights.reads_many:
                    inputs = list(map(_with_drivers, batch))
                    tables = [
                        prediction[0]
                        for prediction in pipeline.predict(inputs, steps, BATCH_VALUES, cross_learning=as_panel)
                    ]
                else:
                    tables = pipeline.predict([torch.tensor(context.rows[0, :-steps]) for context in batch], steps)
        return [_at_stored_scores(np.sort(table.numpy(), axis=0), pipeline.quantiles) for table in tables]


def _batches(contexts: Sequence[NetworkContext]) -> Iterator[list[NetworkContext]]:
    """Yield batches with one number of steps and of drivers, and with like lengths, as the shorter are padded."""
    longest_first = sorted(contexts, key=lambda context: (context.steps, len(context.rows), -context.rows.size))
    for _, alike in groupby(longest_first, lambda context: (context.steps, len(context.rows))):
        remaining = list(alike)
        while remaining:
            count = max(BATCH_VALUES // remaining[0].rows.size, 1)
            yield remaining[:count]
            del remaining[:count]


@lru_cache(maxsize=2)
def _loaded(weights: Weights) -> Any:
    folder = folder_of(weights)
    from chronos import BaseChronosPipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    warnings.filterwarnings("ignore", "We recommend keeping prediction length")
    safely = {"use_safetensors": True, "trust_remote_code": False, "local_files_only": True}
    try:
        with _one_thread():
            return BaseChronosPipeline.from_pretrained(str(folder), dtype="float32", **safely)
    except MemoryError:
        raise
    except Exception as error:  # Each library on the way has errors of its own for a damaged file.
        raise WeightsUnavailable(
            f"The pretrained model {weights.name!r} is damaged: {error}. Fetch it again."
        ) from error


def _with_drivers(context: NetworkContext) -> dict[str, Any]:
    past, ahead = np.hsplit(context.rows, [-context.steps])
    drivers = ({str(number): row for number, row in enumerate(block[1:])} for block in (past, ahead))
    return {"target": past[0], **dict(zip(("past_covariates", "future_covariates"), drivers, strict=True))}


def _at_stored_scores(table: Matrix, chances: Sequence[float]) -> Matrix:
    """Interpolate and extrapolate the network's quantiles to the `STORED_SCORES`, linearly in the normal score."""
    scores = ndtri(chances)
    below = np.clip(np.searchsorted(scores, STORED_SCORES) - 1, 0, len(scores) - 2)
    shares = (STORED_SCORES - scores[below]) / np.diff(scores)[below]
    quantiles: Matrix = (table[below] + shares[:, None] * np.diff(table, axis=0)[below]).astype(np.float32)
    return quantiles


@contextmanager
def _one_thread() -> Iterator[None]:
    """Limit PyTorch to one thread.

    Other workers have the other cores, and a process that has run PyTorch's threads cannot fork safely.
    """
    import torch

    usual = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
