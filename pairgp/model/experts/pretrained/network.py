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
from pairgp.model.experts.pretrained.context import Context
from pairgp.model.experts.pretrained.weights import Weights, WeightsUnavailable, folder_of
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.plumbing.postponing import postpone

BATCH_VALUES = 2**14  # More at once take more memory, and are no quicker.
LARGEST_PANEL, LONGEST_IN_PANEL = 64, 256  # Series, and their steps. Longer ones do better by themselves.
BYTES_KEPT = 32 << 20
_kept = LRUCache[tuple[str, str], Matrix](BYTES_KEPT, lambda table: table.nbytes + 500)
_keeping, _running = Lock(), Lock()


@dataclass(frozen=True)
class Network:
    """Its quantiles have a row for each of the `STORED_SCORES` and a column for each step, on a context's own scale."""

    weights: Weights

    def __call__(self, contexts: Sequence[Context]) -> list[Matrix]:
        """Each by itself."""
        checksum = self.weights.checksum
        with _keeping:
            found = {one.digest: _kept[checksum, one.digest] for one in contexts if (checksum, one.digest) in _kept}
        if missing := list({one.digest: one for one in contexts if one.digest not in found}.values()):
            postpone(self, missing)
        for batch in _batches(missing):
            tables = self._run(batch, as_panel=False)
            with _keeping:
                for one, table in zip(batch, tables, strict=True):
                    found[one.digest] = _kept[checksum, one.digest] = table
        return [found[one.digest] for one in contexts]

    def in_panels(self, contexts: Sequence[Context]) -> list[Matrix]:
        """Short series with no drivers also learn from each other, which is the network's cross-learning."""
        short = [one for one in contexts if len(one.rows) == 1 and one.rows.size - one.steps <= LONGEST_IN_PANEL]
        found: dict[Context, Matrix] = {}
        for steps in sorted({one.steps for one in short}) if self.weights.reads_many else ():
            alike = [one for one in short if one.steps == steps]
            for rows in np.array_split(np.arange(len(alike)), -(-len(alike) // LARGEST_PANEL)):
                panel = [alike[row] for row in rows]
                found.update(zip(panel, self._run(panel, as_panel=True), strict=True))
        rest = [one for one in contexts if one not in found]
        found.update(zip(rest, self(rest), strict=True))
        return [found[one] for one in contexts]

    def _run(self, batch: Sequence[Context], as_panel: bool) -> list[Matrix]:
        checkpoint()
        with _running:
            pipeline, steps = _loaded(self.weights), batch[0].steps
            import torch

            with _one_thread():
                if self.weights.reads_many:
                    inputs = list(map(_with_drivers, batch))
                    tables = [one[0] for one in pipeline.predict(inputs, steps, BATCH_VALUES, cross_learning=as_panel)]
                else:
                    tables = pipeline.predict([torch.tensor(one.rows[0, :-steps]) for one in batch], steps)
        return [_at_stored_scores(np.sort(one.numpy(), axis=0), pipeline.quantiles) for one in tables]


def _batches(contexts: Sequence[Context]) -> Iterator[list[Context]]:
    """Each has one number of steps and of drivers, and like lengths, as the shorter are padded."""
    longest_first = sorted(contexts, key=lambda one: (one.steps, len(one.rows), -one.rows.size))
    for _, alike in groupby(longest_first, lambda one: (one.steps, len(one.rows))):
        left = list(alike)
        while left:
            count = max(BATCH_VALUES // left[0].rows.size, 1)
            yield left[:count]
            del left[:count]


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


def _with_drivers(context: Context) -> dict[str, Any]:
    past, ahead = np.hsplit(context.rows, [-context.steps])
    drivers = ({str(number): row for number, row in enumerate(own[1:])} for own in (past, ahead))
    return {"target": past[0], **dict(zip(("past_covariates", "future_covariates"), drivers, strict=True))}


def _at_stored_scores(table: Matrix, chances: Sequence[float]) -> Matrix:
    """In straight lines between the network's own quantiles, and on beyond them."""
    scores = ndtri(chances)
    below = np.clip(np.searchsorted(scores, STORED_SCORES) - 1, 0, len(scores) - 2)
    shares = (STORED_SCORES - scores[below]) / np.diff(scores)[below]
    found: Matrix = (table[below] + shares[:, None] * np.diff(table, axis=0)[below]).astype(np.float32)
    return found


@contextmanager
def _one_thread() -> Iterator[None]:
    """Other workers have the other cores, and a process that has run PyTorch's threads cannot fork safely."""
    import torch

    usual = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
