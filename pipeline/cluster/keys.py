"""Let only its owner into a cluster, since dask runs any code that it is sent."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.config
from distributed.security import Security

from pipeline.errors import InputError

#: How the name of a folder of keys begins. One that a crash leaves behind opens nothing any more.
PREFIX = ".hopperband-keys-"


def security() -> Security:
    """Return new keys for TLS, unless the user has given dask their own or switched it off."""
    if dask.config.get("distributed.comm.require-encryption") is False:
        return Security()
    if dask.config.get("distributed.comm.tls.ca-file"):
        return _checked(Security(require_encryption=True))
    made: Security = Security.temporary()
    return made


def _checked(theirs: Security) -> Security:
    """Refuse keys that dask can't load, which it would only report as a failure to start."""
    for role in ("scheduler", "worker", "client"):
        files = theirs.get_tls_config_for_role(role)
        for key, name in (("ca-file", "ca_file"), (f"{role}.cert", "cert"), (f"{role}.key", "key")):
            value = files[name]
            is_given = "\n" in value or Path(value).is_file() if value else name == "key"
            if not is_given:  # a key may stand in its certificate's file
                fault = f"names {value}, which isn't a file" if value else "isn't set"
                raise InputError(f"dask's setting distributed.comm.tls.{key} {fault}")
        try:
            theirs.get_connection_args(role)
        except OSError as error:
            raise InputError(f"dask's distributed.comm.tls.{role} can't be used: {error}") from None
    return theirs


def is_private(folder: Path) -> bool:
    """Return whether a folder is this user's, and closed to everyone else."""
    if not hasattr(os, "getuid"):  # on Windows, the temporary folder is the user's own
        return True
    found = folder.lstat()
    return found.st_uid == os.getuid() and not found.st_mode & (stat.S_IRWXG | stat.S_IRWXO)


@contextmanager
def private_folder(parent: Path) -> Iterator[Path]:
    """Make a folder for keys and job scripts on a disk that the nodes share, and delete it."""
    parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=PREFIX, dir=parent, ignore_cleanup_errors=True) as name:
        if not is_private(Path(name)):
            raise InputError(
                f"other users could read the cluster's keys in {parent}, whose disk ignores "
                "permissions. Choose another cluster.log_folder"
            )
        yield Path(name).absolute()


def worker_arguments(security: Security, folder: Path) -> list[str]:
    """Return the options that give a worker its keys. Those in memory go into `folder`.

    They go by file, because other users can often read a job's script and its environment.
    """
    arguments = []
    for name in ("ca_file", "cert", "key") if security.require_encryption else ():
        if not (value := security.get_tls_config_for_role("worker")[name]):
            continue
        path = Path(value).absolute()
        if "\n" in value:
            path = folder / f"{name}.pem"
            path.touch(mode=0o600)
            path.write_text(value)
        arguments += [f"--tls-{name.replace('_', '-')}", str(path)]
    return arguments
