"""A model or a shader that the user names."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from upscaler.errors import UpscalerError, reason


@dataclass(frozen=True)
class UserFile:
    """A file's path, and a digest of its contents."""

    name: str
    """As it was given."""
    path: Path
    digest: str

    @classmethod
    def named(cls, name: str, max_megabytes: int) -> "UserFile":
        path = Path(name).expanduser().absolute()
        try:
            if path.stat().st_size > max_megabytes * 2**20:
                raise UpscalerError(f"it is larger than the limit of {max_megabytes} MiB").about(
                    name
                )
            if not path.is_file():
                raise UpscalerError("this is not an ordinary file").about(name)
            return cls(name, path, _digest(path))
        except (OSError, ValueError) as error:
            raise UpscalerError(reason(error)).about(name) from error

    def problem(self) -> str | None:
        """Why this machine cannot use it now, if it cannot."""
        try:
            return None if _digest(self.path) == self.digest else f"has a different {self.path}"
        except OSError as error:
            return f"cannot see {self.path} ({reason(error)})"

    def __str__(self) -> str:
        return self.name


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
