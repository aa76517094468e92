"""What has been sent while the journal cannot be written.

Each receipt is an empty file, for which even a full disk usually has room. Where it has not, the
user's own state folder may.
"""

from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from cdfpca_core.watch.notifications.messages import Message
from cdfpca_core.watch.status.stored import digest


class Receipts:
    def __init__(self, folder: Path) -> None:
        self._places = folder, user_state_path("cdfpca", appauthor=False)
        self._prefix = f".sent.{digest([str(folder.resolve())])}."

    def has(self, message: Message, recipient: str) -> bool:
        for place in self._places:
            with suppress(OSError):
                if (place / self._name(message, recipient)).exists():
                    return True
        return False

    def add(self, message: Message, recipient: str) -> None:
        for place in self._places:
            with suppress(OSError):
                place.mkdir(parents=True, exist_ok=True)
                (place / self._name(message, recipient)).touch()
                return

    def clear(self) -> None:
        for place in self._places:
            with suppress(OSError):
                for receipt in place.glob(f"{self._prefix}*"):
                    receipt.unlink()

    def _name(self, message: Message, recipient: str) -> str:
        return self._prefix + digest([message.project, message.key or message.body, recipient])
