"""A table that was downloaded in a zip."""

import io
import zipfile
from pathlib import PurePosixPath

from .. import limits
from ..faults import Origin, ScenarioError, some, suggest_or_list

ZIP = b"PK\x03\x04"
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", "")


def is_archive(data: bytes) -> bool:
    """A workbook is a zip too, and so are other documents of an office suite."""
    if not data.startswith((ZIP, b"PK\x05\x06")):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except Exception:  # a damaged one, which only its first name can tell apart
        return b".csv" in data[:300].lower()
    return not any(name in ("[Content_Types].xml", "mimetype") or name.startswith("xl/") for name in names)


def unpack(data: bytes, origin: Origin, chosen: str | None) -> bytes:
    """The one table in a zip, or the one that is `chosen`. Nothing is written to disk."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        member = _pick(archive.infolist(), origin, chosen)
        if member.flag_bits & 1:
            raise origin.error(f"{member.filename} is locked with a password; unpack it first")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack with no bound
            raise origin.error(f"{member.filename} is packed in an unusual way; unpack it first")
        if member.file_size > limits.TABLE_BYTES:
            raise origin.error(f"unpacks to more than the limit of {limits.TABLE_BYTES // 2**20} MB")
        with archive.open(member) as file:
            content = file.read(member.file_size + 1)
    except ScenarioError:
        raise
    except Exception as error:  # a damaged archive can fail in many ways, in zipfile and in zlib
        raise origin.error(f"is not a readable zip ({type(error).__name__}); download it again") from error
    if is_archive(content):
        raise origin.error(f"{member.filename} is a zip within the zip; unpack it first")
    return content


def _pick(members: list[zipfile.ZipInfo], origin: Origin, chosen: str | None) -> zipfile.ZipInfo:
    paths = {member.filename: PurePosixPath(member.filename) for member in members if not member.is_dir()}
    names = [name for name, path in paths.items() if not path.name.startswith(".")]  # macOS adds such files
    if chosen:
        fitting = [name for name in names if name == chosen] or [name for name in names if paths[name].name == chosen]
        if not fitting:
            raise origin.error(f"has no file {chosen!r}{suggest_or_list(chosen, names)}")
    else:
        tables = [name for name in names if paths[name].suffix.lower() in _TABLES]
        fitting = [name for name in tables if paths[name].suffix.lower() not in (".txt", "")] or tables
        if not fitting:
            raise origin.error(f"is a zip with no CSV or xlsx file in it; it holds {some(names) or 'nothing'}")
    if len(fitting) > 1:
        raise origin.error(f"the files {some(fitting)} could all be meant; end the path with #{fitting[0]}")
    return next(member for member in members if member.filename == fitting[0])
