"""Tell a file that we wrote from one that the user has since changed, by a record of digests beside it."""

import hashlib
import json
from pathlib import Path

RECORD = ".written.json"


def _digests(path: Path) -> dict[str, str]:
    """If the record is lost or damaged, every file counts as the user's."""
    try:
        return dict(json.loads(path.with_name(RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def edited(path: Path) -> bool:
    """Whether the file is there, and is not byte for byte what was last recorded."""
    return path.exists() and _digest(path) != _digests(path).get(path.name)


def record(path: Path, content: bytes | None = None) -> None:
    """Note the file as ours: as it is now, or with the `content` that is about to be written."""
    digest = _digest(path) if content is None else hashlib.sha256(content).hexdigest()
    draft = path.with_name(f"{RECORD}.part")
    draft.write_text(json.dumps(_digests(path) | {path.name: digest}, indent=1), encoding="utf-8")
    draft.replace(path.with_name(RECORD))
