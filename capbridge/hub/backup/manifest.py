"""What a backup says of itself. Every later release must read format 1."""

from pydantic import AwareDatetime, BaseModel

MANIFEST_FILE = "backup.json"
FORMAT = 1


class Manifest(BaseModel):
    format: int
    taken: AwareDatetime
    """No later than the snapshot."""
    files: dict[str, str]
    """Each file beside the store, and where it was."""
