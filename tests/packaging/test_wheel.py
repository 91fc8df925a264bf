from pathlib import Path
from zipfile import ZipFile

from hatchling.builders.wheel import WheelBuilder

from tests.packaging.recipes import ROOT

PACKAGES = ("app", "migrations", "pairgp", "worker")


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(tmp_path: Path):
    """Hatchling silently drops whatever .gitignore matches, data files included."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}

    sources = (path for package in PACKAGES for path in (ROOT / package).rglob("[!.]*") if path.is_file())
    assert shipped == {path.relative_to(ROOT).as_posix() for path in sources if "__pycache__" not in path.parts}
