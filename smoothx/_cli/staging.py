"""Let an output, with its sidecars, appear only once it is whole, and harm nothing else."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from . import record
from .places import Place, Url
from .record import Record

# GDAL trusts what these say of a file: they follow its whole name, or a GeoTIFF's stem.
_AFTER_NAME = ".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr"
_AFTER_STEM = ".tfw", ".tifw", ".RPB", "_RPC.TXT", ".IMD"
_OURS = "smoothx-record"  # begins the names of the record and its like, which are no sidecars
_TIFFS = {".tif", ".tiff"}
_ZARR_MARKS = "zarr.json", ".zgroup", ".zarray"


class Output:
    """A name that a job may take. It is checked before the work, and again after it."""

    def __init__(
        self,
        name: Path,
        inputs: Sequence[Place],
        overwrite: bool,
        job: dict[str, str] | None = None,
    ) -> None:
        """With the identity of a ``job``, what it writes is kept if it fails."""
        self.name, self.path, self.overwrite = name, name.resolve(), overwrite
        self.folder = job and self.path.with_name(f"unfinished-{self.path.name}")
        self.record = Record(self.folder / record.NAME, job) if self.folder else Record()
        target = self.path
        for path in (each.resolve() for each in inputs if isinstance(each, Path)):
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
        folder, is_kept = (
            self.folder or Path(tempfile.mkdtemp(prefix="unfinished-", dir=near)),
            True,
        )
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with _alone_in(folder, self.name), _naming_a_full_disk(self.name, folder):
                if self.folder and not _goes_on(self.record, self.name, self.overwrite):
                    shutil.rmtree(folder / self.path.name, ignore_errors=True)
                    self.record.save()
                yield folder / self.path.name
            for each in folder.glob("**/*.partial") if self.folder else ():
                each.unlink()  # Zarr was killed while it wrote this
            is_kept = False
            try:
                self._publish(folder)
            except FileExistsError:
                kept = folder.rename(folder.with_name(folder.name.removeprefix("un")))
                raise ValueError(
                    f"{self.name} appeared while the job ran, and is left as it is; this job's "
                    f"result is {kept / self.path.name}"
                ) from None
        finally:
            if not (is_kept and self.folder):
                shutil.rmtree(folder, ignore_errors=True)

    def _publish(self, folder: Path) -> None:
        """Put the old set aside and the new one in its place, or else undo every move."""
        target, new = self.path, folder / self.path.name
        if self._identity() not in (None, self._earlier):
            raise FileExistsError
        target.parent.mkdir(parents=True, exist_ok=True)
        sidecars = [
            each for each in folder.iterdir() if each != new and not each.name.startswith(_OURS)
        ]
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


class Remote:
    """A Zarr store at a URL, which is written in place. It has a record in it until it is whole."""

    def __init__(
        self, url: Url, inputs: Sequence[Place], overwrite: bool, job: dict[str, str] | None
    ) -> None:
        self.name = self.path = url
        self.overwrite, self.resumes = overwrite, job is not None
        self.record = Record(url / record.NAME, job)
        for each in inputs:
            ours, theirs = (f"{a}/" for a in (url, each))
            if ours.startswith(theirs) or theirs.startswith(ours):
                raise ValueError(f"{url} would change the input; choose another name")
        is_begun = (url / record.NAME).exists()
        if url.exists() and url.system.ls(url.path):
            if not (is_begun or any((url / mark).exists() for mark in _ZARR_MARKS)):
                raise ValueError(f"{url} is no Zarr store, so it is not replaced")
            if not (overwrite or (is_begun and self.resumes)):
                how = "--resume to go on with it, or " * is_begun
                raise ValueError(f"{url} exists; give {how}--overwrite to replace it")

    @contextlib.contextmanager
    def staged(self) -> Iterator[Url]:
        if not (self.resumes and _goes_on(self.record, self.name, self.overwrite)):
            self._clear()
            self.path.system.makedirs(self.path.path, exist_ok=True)
            self.record.save()
        try:
            yield self.path
        except BaseException:
            if not self.resumes:
                self._clear()
            raise
        self.path.system.rm((self.path / record.NAME).path)

    def _clear(self) -> None:
        """The metadata goes first, so that what is left at any moment does not open."""
        for each in *(self.path / mark for mark in (".zmetadata", *_ZARR_MARKS)), self.path:
            if each.exists():
                each.system.rm(each.path, recursive=True)


def _goes_on(kept: Record, name: object, overwrite: bool) -> bool:
    """Whether an unfinished job is there, and is this one. Another is refused, or else replaced."""
    try:
        if is_there := bool(kept.place and kept.place.exists()):
            kept.load(name)
    except ValueError:
        if not overwrite:
            raise
        return False
    return is_there


@contextlib.contextmanager
def _alone_in(folder: Path, name: Path) -> Iterator[None]:
    """The system frees this lock when its holder is killed."""
    with contextlib.ExitStack() as stack:
        if folder.name == f"unfinished-{name.name}":
            try:
                stack.enter_context(FileLock(folder / f"{_OURS}.lock", timeout=0))
            except Timeout:
                raise ValueError(f"another job is writing {name}") from None
        yield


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
            own = (a for a in folder.iterdir() if a.is_file() and not a.name.startswith(_OURS))
            with next(own, folder / f"{_OURS}.trial").open("ab") as file:
                for _ in range(64):
                    file.write(bytes(2**20))
        except OSError as cause:
            raise OSError(f"cannot write {name}: {cause.strerror}") from error
        finally:
            (folder / f"{_OURS}.trial").unlink(missing_ok=True)
        raise
