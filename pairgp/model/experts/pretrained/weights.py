"""Identifies the network weights that a fit uses, and finds exactly those again."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from hashlib import file_digest, sha256
from importlib.util import find_spec
from pathlib import Path

from pairgp.errors import Unavailable
from pairgp.settings import PretrainedSettings

CONFIGURATION = "config.json"
TENSORS = "model.safetensors"
PIPELINE_CLASSES = ("Chronos2Pipeline", "ChronosBoltPipeline")
_LOADS_OTHER_FILES = re.compile("implementation|kernel|quantization|transformers_weights")
NOT_INSTALLED = 'The pretrained model needs packages that are not installed. Run: pip install "pairgp[pretrained]"'


class WeightsUnavailable(Unavailable):
    code = "pretrained_unavailable"


@dataclass(frozen=True)
class Weights:
    """The identity of a network's files.

    `name` is a model on the hub, or a folder. A folder has no commit, so its `revision` is its `checksum`.
    """

    name: str
    revision: str
    checksum: str
    kind: str

    @property
    def reads_many(self) -> bool:
        """Whether a series' forecast can draw on other rows: its drivers, or like series."""
        return self.kind == PIPELINE_CLASSES[0]


def is_installed() -> bool:
    return find_spec("chronos") is not None


def chosen_weights() -> Weights:
    """Return the weights that the operator has named, as they are now."""
    name = PretrainedSettings().pretrained
    remedy = "Set PAIRGP_PRETRAINED to a Chronos-2 or Chronos-Bolt model on Hugging Face, or to a folder that holds one"
    with _reported_as_unavailable(f"The pretrained model {name!r} cannot be had", remedy):
        folder, is_local = _folder(name, None)
        checksum = _checksum(folder)
        kind = _kind(folder)
    return Weights(str(folder), checksum, checksum, kind) if is_local else Weights(name, folder.name, checksum, kind)


def folder_of(weights: Weights) -> Path:
    """Return a folder with these weights: the operator's if it holds the same, and otherwise where they came from."""
    remedy = "Set PAIRGP_PRETRAINED to a folder with those weights, or fit again"
    with _reported_as_unavailable(
        f"This fit needs {weights.name!r} at the revision {weights.revision}, which cannot be had", remedy
    ):
        local = Path(PretrainedSettings().pretrained).expanduser()
        if (local / TENSORS).is_file() and _checksum(local) == weights.checksum:
            return local
        if weights.revision == weights.checksum and not Path(weights.name).is_dir():
            raise ValueError("the folder is gone")
        folder, _ = _folder(weights.name, weights.revision)
        if _checksum(folder) != weights.checksum:
            raise ValueError("its files have changed")
        return folder


@contextmanager
def _reported_as_unavailable(what: str, remedy: str) -> Iterator[None]:
    if not is_installed():
        raise WeightsUnavailable(NOT_INSTALLED)
    try:
        yield
    except Exception as error:  # The hub's client raises those of whichever HTTP library it has.
        cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
        raise WeightsUnavailable(f"{what}: {cause}. {remedy}.") from error


def _folder(name: str, revision: str | None) -> tuple[Path, bool]:
    """Return the model's folder, and whether it is a local one and not a download."""
    if (local := Path(name).expanduser()).is_dir():
        return local.resolve(), True
    return _downloaded(name, revision), False


@cache
def _downloaded(name: str, revision: str | None) -> Path:
    """Fetch the model's two files. The hub's cache names the folder for its commit."""
    from huggingface_hub import hf_hub_download

    folder = Path(hf_hub_download(name, CONFIGURATION, revision=revision)).parent
    _kind(folder)  # Before the large file.
    hf_hub_download(name, TENSORS, revision=folder.name)
    return folder


def _kind(folder: Path) -> str:
    """Return the model's pipeline class. Refuse one that is not Chronos, or that could load other code or files."""
    settings = json.loads((folder / CONFIGURATION).read_bytes())
    if (kind := settings.get("chronos_pipeline_class")) not in PIPELINE_CLASSES:
        raise ValueError("it is neither Chronos-2 nor Chronos-Bolt")
    for name in filter(_LOADS_OTHER_FILES.search, settings):
        raise ValueError(f"its setting {name!r} could load other code or files")
    if (folder / "adapter_config.json").exists():
        raise ValueError("it is an adapter, which would load other weights too")
    return str(kind)


def _checksum(folder: Path) -> str:
    paths = [folder / CONFIGURATION, folder / TENSORS]
    for path in paths:
        if not path.is_file():
            raise ValueError(f"it has no {path.name}")
    _kind(folder)
    digests = (_digest(path, path.stat().st_size, path.stat().st_mtime_ns) for path in paths)
    return f"sha256:{sha256(b''.join(digests)).hexdigest()}"


@cache
def _digest(path: Path, *stamp: int) -> bytes:
    """Hash a file. `stamp` only keys the cache, so that a changed file is read again."""
    with path.open("rb") as file:
        return file_digest(file, "sha256").digest()
