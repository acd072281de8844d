"""Every error that input or configuration can cause. Any other exception is a bug of ours.

CapbridgeError
├── CapError          not readable as CAP
├── LimitError        input past a stated limit
├── HeaderError       not a SAME header
├── SigningError      an unusable key or certificate
├── AudioError        unreadable sound, or speech that failed
├── ConfigError       a mistake in the configuration
└── StoreError        the database cannot be used
"""


class CapbridgeError(Exception):
    """The root of the tree. The message names the cause and is fit to show to a user."""


class CapError(CapbridgeError):
    """The input is not readable as CAP. `rule` is the id under which validation reports it."""

    def __init__(
        self, reason: str, *, rule: str = "schema", line: int | None = None, path: str = "/"
    ) -> None:
        super().__init__(f"line {line}: {reason}" if line else reason)
        self.reason = reason
        self.rule = rule
        self.line = line
        self.path = path


class LimitError(CapbridgeError):
    """The input is larger, deeper or longer than a stated limit."""


class HeaderError(CapbridgeError):
    """The text or the fields do not make a SAME header."""


class SigningError(CapbridgeError):
    """A key or certificate cannot be read or may not be used."""


class AudioError(CapbridgeError):
    """Sound cannot be read, fetched, spoken or written."""


class ConfigError(CapbridgeError):
    """The configuration has mistakes; the message lists each with its key."""


class StoreError(CapbridgeError):
    """The database cannot be opened, read or written."""
