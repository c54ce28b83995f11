"""Zip files, read within a limit and never unpacked under their own names."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from basics.options import BadInputError, refuse_above

MOST_UNZIPPED_BYTES = 2_000_000_000
_ENCRYPTED_FLAG = 0x1


@contextmanager
def opened_zip(file: Path) -> Iterator[zipfile.ZipFile]:
    """`zipfile` reads no member past the size that it declares, so the declared sizes bound what can come out."""
    try:
        with zipfile.ZipFile(file) as archive:
            unzipped_bytes = sum(member.file_size for member in archive.infolist())
            refuse_above(MOST_UNZIPPED_BYTES, unzipped_bytes, "unzipped size", "bytes")
            if any(member.flag_bits & _ENCRYPTED_FLAG for member in archive.infolist()):
                raise BadInputError("it is locked with a password")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError, OSError) as error:
        raise BadInputError(f"is cut off or damaged, or is not a zip file ({error})") from None


def members(archive: zipfile.ZipFile, *suffixes: str) -> list[PurePosixPath]:
    """The files of these kinds, in any folder, without the hidden copies that macOS adds."""
    names = (PurePosixPath(name) for name in archive.namelist())
    return [name for name in names if name.suffix.lower() in suffixes and not name.name.startswith("._")]
