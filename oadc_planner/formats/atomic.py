"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from oadc_planner.model import InputError


def write_atomically(path: str | Path, content: str | bytes) -> Path:
    """Replace `path` with `content` (text as UTF-8), making its folder if need be."""
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # A pipe or /dev/stdout must be written to, not replaced.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error
    return path


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.parent / f".oadc-{secrets.token_hex(6)}.tmp"
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
