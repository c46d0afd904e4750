"""Let an output, with its sidecars, appear only once it is whole, and harm nothing else."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

# GDAL trusts what these say of a file: they follow its whole name, or a GeoTIFF's stem.
_AFTER_NAME = ".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr"
_AFTER_STEM = ".tfw", ".tifw", ".RPB", "_RPC.TXT", ".IMD"
_TIFFS = {".tif", ".tiff"}
_ZARR_MARKS = "zarr.json", ".zgroup", ".zarray"


class Output:
    """A name that a job may take. It is checked before the work, and again after it."""

    def __init__(self, name: Path, inputs: Sequence[Path], overwrite: bool) -> None:
        self.name, self.path, self.overwrite = name, name.resolve(), overwrite
        target = self.path
        for path in map(Path.resolve, inputs):
            is_same = target.exists() and target.samefile(path)
            if is_same or target.is_relative_to(path) or path.is_relative_to(target):
                raise ValueError(f"{name} would change the input; choose another name")
        if (taken := self._files()) and not overwrite:
            raise ValueError(
                f"{name.with_name(taken[0].name)} exists; give --overwrite to replace it"
            )
        is_store = any((target / mark).exists() for mark in _ZARR_MARKS)
        if target.is_dir() and any(target.iterdir()) and not is_store:
            raise ValueError(f"{name} is a folder and no Zarr store, so it is not replaced")
        self._earlier = self._identity()

    def _files(self) -> list[Path]:
        """Those of the set that exist."""
        path = self.path
        names = [path.name + end for end in ("", *_AFTER_NAME)]
        twins = (path.with_suffix(each) for each in _TIFFS - {path.suffix})
        if path.suffix in _TIFFS and not any(map(Path.exists, twins)):
            names += [path.stem + end for end in _AFTER_STEM]
        return [each for each in map(path.with_name, names) if each.exists()]

    def _identity(self) -> tuple[int, int] | None:
        with contextlib.suppress(FileNotFoundError):
            return (status := self.path.stat()).st_ino, status.st_mtime_ns
        return None

    @contextlib.contextmanager
    def staged(self) -> Iterator[Path]:
        """A place on the same disk. What is written there takes the name if all goes well."""
        near = next(folder for folder in self.path.parents if folder.exists())
        folder = Path(tempfile.mkdtemp(prefix="unfinished-", dir=near))
        try:
            with _naming_a_full_disk(self.name, folder):
                yield folder / self.path.name
            try:
                self._publish(folder)
            except FileExistsError:
                kept = folder.rename(folder.with_name(folder.name.removeprefix("un")))
                raise ValueError(
                    f"{self.name} appeared while the job ran, and is left as it is; this job's "
                    f"result is {kept / self.path.name}"
                ) from None
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _publish(self, folder: Path) -> None:
        """Put the old set aside and the new one in its place, or else undo every move."""
        target, new = self.path, folder / self.path.name
        if self._identity() not in (None, self._earlier):
            raise FileExistsError
        target.parent.mkdir(parents=True, exist_ok=True)
        sidecars = [each for each in folder.iterdir() if each != new]
        old = self._files() if self.overwrite else []
        if self._earlier is None and target in old:
            raise FileExistsError
        if target in old and target.is_dir() == new.is_dir():
            for each in new, *sidecars:
                shutil.copymode(target, each)
        is_swapped = target in old and target.is_file() and new.is_file()  # so it is never absent
        moves = [(each, folder / f"old-{each.name}") for each in old[is_swapped:]]
        moves += [(each, target.with_name(each.name)) for each in sidecars]
        with contextlib.ExitStack() as undo:
            for source, place in moves:
                _move(source, place)
                undo.callback(place.rename, source)
            new.replace(target) if is_swapped else _move(new, target)
            undo.pop_all()


def _move(source: Path, place: Path) -> None:
    """Rename, but never over something else. A hard link does that in one step, where it can."""
    try:
        os.link(source, place)
    except OSError:
        if place.exists():
            raise FileExistsError from None
        source.rename(place)
    else:
        source.unlink()


@contextlib.contextmanager
def _naming_a_full_disk(name: Path, folder: Path) -> Iterator[None]:
    """HDF5 and GDAL do not say why a write failed. One more write gets the system's reason."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        try:
            with next(filter(Path.is_file, folder.iterdir()), folder / "trial").open("ab") as file:
                for _ in range(64):
                    file.write(bytes(2**20))
        except OSError as cause:
            raise OSError(f"cannot write {name}: {cause.strerror}") from error
        raise
