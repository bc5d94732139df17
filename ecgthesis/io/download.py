"""Get a database from PhysioNet or a mirror, checked against its SHA-256 list."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from ecgthesis.errors import EcgThesisError
from ecgthesis.io.atomic import replacing, write_text
from ecgthesis.io.databases import Source

PHYSIONET = "https://physionet.org/files"
SUMS = "SHA256SUMS.txt"
# Sizes and times of the files when they were last hashed, so that a rerun need not hash them again.
_RECEIPT = "verified.json"
_RECEIPT_VERSION = 1
_PARALLEL_FILES = 4


class UnavailableError(EcgThesisError):
    """The database cannot be had now."""


class UnreachableError(UnavailableError):
    """The server does not answer at all, so its other databases need not be tried."""


@dataclass(frozen=True)
class Mirror:
    """A URL or a folder, laid out as ``<database>/<version>/`` like PhysioNet's ``files/``."""

    location: str
    timeout_s: float = 30.0
    attempts: int = 4
    first_wait_s: float = 0.5

    @classmethod
    def from_environment(cls) -> "Mirror":
        return cls(os.environ.get("ECGTHESIS_MIRROR") or PHYSIONET)

    @property
    def is_remote(self) -> bool:
        return urlsplit(self.location).scheme in ("http", "https")

    def copy(self, name: str, target: Path, sha256: str | None = None) -> None:
        """Put the mirror's file at `target`, whole and matching `sha256`, or raise `UnavailableError`."""
        fetch = self._download if self.is_remote else self._copy_local
        attempts = self.attempts if self.is_remote else 1
        for attempt in range(1, attempts + 1):
            try:
                with replacing(target) as temporary:
                    fetch(name, temporary)
                    if sha256 is not None and _sha256(temporary) != sha256:
                        raise _PassingFault(f"{name} does not match its SHA-256")
                return
            except _PassingFault as fault:
                if attempt == attempts:
                    raise UnavailableError(f"{fault} ({self.location})") from None
                time.sleep(self.first_wait_s * 2 ** (attempt - 1))

    def _copy_local(self, name: str, target: Path) -> None:
        url = urlsplit(self.location)
        source = Path(url2pathname(url.path) if url.scheme == "file" else self.location).expanduser() / name
        if not source.is_file():
            raise UnavailableError(f"{self.location} has no {name}")
        shutil.copyfile(source, target)

    def _download(self, name: str, target: Path) -> None:
        import pooch
        import requests

        try:
            pooch.HTTPDownloader(timeout=self.timeout_s, chunk_size=1 << 16)(
                f"{self.location.rstrip('/')}/{name}", str(target), None
            )
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            if status < 500 and status not in (408, 429):
                raise UnavailableError(f"{self.location} has no {name} (HTTP {status})") from None
            raise _PassingFault(f"HTTP {status} for {name}") from None
        except requests.RequestException as error:
            # Without a network, waiting and retrying would only delay the simulated run.
            if name.endswith(SUMS) and _never_connected(error):
                raise UnreachableError(f"cannot reach {self.location}") from None
            raise _PassingFault(f"the transfer of {name} broke off or timed out") from None


class _PassingFault(Exception):
    """A fault that another attempt may not meet."""


def _never_connected(error: Exception) -> bool:
    from urllib3.exceptions import MaxRetryError

    return bool(error.args) and isinstance(error.args[0], MaxRetryError)


def fetch(source: Source, root: Path, mirror: Mirror) -> str:
    """Make the copy of `source` under `root` whole, getting only what is missing or corrupt.

    Returns its digest: the SHA-256 of the lines of the database's list that name our files.
    """
    if digest := verified_digest(source, root):
        return digest
    folder, prefix = source.folder(root), f"{source.name}/{source.version}"
    (folder / _RECEIPT).unlink(missing_ok=True)
    sums = _read_sums(folder / SUMS)
    listed = all(name in sums for name in source.files)
    if not listed or _unfit_files(source, folder, sums):
        # The list itself may be what is corrupt, so take it afresh.
        mirror.copy(f"{prefix}/{SUMS}", folder / SUMS)
        sums = _read_sums(folder / SUMS)
        if unlisted := [name for name in source.files if name not in sums]:
            raise UnavailableError(f"{prefix}/{SUMS} at {mirror.location} does not list {unlisted[0]}")
        for leftover in folder.rglob(".*.partial"):
            leftover.unlink(missing_ok=True)
        _with_progress(
            source.name,
            lambda name: mirror.copy(f"{prefix}/{name}", folder / name, sums[name]),
            _unfit_files(source, folder, sums),
        )
    digest = hashlib.sha256("".join(f"{sums[name]} {name}\n" for name in source.files).encode()).hexdigest()
    receipt = {"version": _RECEIPT_VERSION, "digest": digest, "state": _state(source, folder)}
    write_text(folder / _RECEIPT, json.dumps(receipt))
    return digest


def verified_digest(source: Source, root: Path) -> str | None:
    """The digest of the local copy, if it is whole and untouched since it was hashed."""
    folder = source.folder(root)
    try:
        receipt = json.loads((folder / _RECEIPT).read_bytes())
        fresh = receipt["version"] == _RECEIPT_VERSION and receipt["state"] == _state(source, folder)
        return str(receipt["digest"]) if fresh else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _state(source: Source, folder: Path) -> str:
    stats = ((folder / name).stat() for name in source.files)
    return hashlib.sha256(repr([(stat.st_size, stat.st_mtime_ns) for stat in stats]).encode()).hexdigest()


def _read_sums(path: Path) -> dict[str, str]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    pairs = (line.split(maxsplit=1) for line in text.splitlines())
    return {pair[1].strip().lstrip("*"): pair[0].lower() for pair in pairs if len(pair) == 2}


def _unfit_files(source: Source, folder: Path, sums: dict[str, str]) -> list[str]:
    return [
        name for name in source.files if not (folder / name).is_file() or _sha256(folder / name) != sums[name]
    ]


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _with_progress(label: str, copy: Callable[[str], None], names: list[str]) -> None:
    from tqdm import tqdm

    pool = ThreadPoolExecutor(_PARALLEL_FILES)
    try:
        for _ in tqdm(pool.map(copy, names), desc=label, total=len(names), unit="file", mininterval=1):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
