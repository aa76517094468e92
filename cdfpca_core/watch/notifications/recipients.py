"""The people and channels behind an Apprise address, one at a time. No address is ever shown."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cdfpca_core.watch.notifications.messages import Message
from cdfpca_core.watch.notifications.wording import shortened, without_mentions
from cdfpca_core.watch.status.stored import digest

# Apprise waits 4 s, and a workflow that posts before it answers often takes longer.
ANSWER_SECONDS = 30.0
# A plain webhook declares no true limit. Most hand on to a chat, whose limits start at 2,000.
CHAT_BYTES = 1800
_TYPES = {"provisional": "FAILURE", "alarm": "FAILURE", "level": "FAILURE"}
_TYPES |= {"recovery": "SUCCESS", "test": "INFO"}


@dataclass(frozen=True)
class Failure:
    """A message that is ``unconfirmed`` went out, got no answer, and may well have arrived."""

    why: str
    unconfirmed: bool = False


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str


@dataclass(frozen=True)
class Recipient:
    """``number`` counts within the address, and is 0 for its only one. ``service`` is Apprise's,
    narrowed to this recipient, or says why there is none."""

    mark: str
    address_mark: str
    number: int
    service: Any = field(repr=False)

    def send(
        self, message: Message, link: str = "", picture: Callable[[], Picture | None] = lambda: None
    ) -> Failure | None:
        if isinstance(self.service, str):
            return Failure(self.service)
        started, is_mail = time.monotonic(), _is_mail(self.service)
        try:
            with _unlogged():
                if is_mail:
                    sent = _mail(self.service, message, link, picture())
                else:
                    sent = _post(self.service, message, link)
        except Exception as error:
            return Failure(f"Apprise failed with {type(error).__name__}")
        if sent:
            return None
        if not is_mail and time.monotonic() - started >= self.service.socket_read_timeout:
            return Failure("the service did not answer in time", unconfirmed=True)
        return Failure("the service could not be reached, or refused it")


def address_mark(address: str) -> str:
    # Too short to test guesses of a password against.
    return digest([address])[:6]


def described(address_number: int, recipient_number: int) -> str:
    part = f"recipient {recipient_number} of " if recipient_number else ""
    return f"{part}address {address_number}"


def recipients_of(address: str) -> list[Recipient]:
    """Apprise reports one failure for all of an address's recipients, so each gets a service."""
    mark = address_mark(address)
    try:
        with _unlogged():
            parts = list(_narrowed(address))
    except ImportError:
        return [Recipient(mark, mark, 0, "Apprise is not installed (pip install apprise)")]
    except Exception:
        return [Recipient(mark, mark, 0, "Apprise does not understand the address")]
    return [
        Recipient(address_mark(name), mark, number * (len(parts) > 1), service)
        for number, (name, service) in enumerate(parts, 1)
    ]


def _narrowed(address: str) -> Iterator[tuple[str, Any]]:
    """Each recipient's lasting name, and a service that sends to nobody else."""
    whole = _service(address)
    if _is_mail(whole):
        copies = ((whole.names.get(to, False), to) for to in sorted(whole.cc | whole.bcc))
        everyone = {to: name for name, to in (*copies, *whole.targets)}
        for to in dict.fromkeys([*(to for _, to in whole.targets), *everyone]):
            one = _service(address)
            one.targets, one.cc, one.bcc = [(everyone[to], to)], set(), set()
            # The name outlasts an edit of the address, such as striking out someone who has left.
            yield f"{whole.smtp_host}:{whole.port} {to}", one
        return
    for listed in ("targets", "channels"):
        if isinstance(targets := vars(whole).get(listed), list) and len(targets) > 1:
            for target in targets:
                setattr(one := _service(address), listed, [target])
                yield f"{address} {target}", one
            return
    yield address, whole


def _service(address: str) -> Any:
    import apprise

    asset = apprise.AppriseAsset()
    asset.app_id = asset.app_desc = "cdfpca"
    service: Any = apprise.Apprise.instantiate(address, asset)
    if service is None or (_is_mail(service) and not service.targets):
        raise ValueError
    given = re.findall(r"[?&](\w+)=", address)
    if "rto" not in given:
        service.socket_read_timeout = ANSWER_SECONDS
    if _is_mail(service):
        service.request_rate_per_sec = 0  # Five seconds between mails would hold up the next alarm.
        if "format" not in given:
            service.notify_format = apprise.NotifyFormat.TEXT
    return service


def _is_mail(service: Any) -> bool:
    return hasattr(service, "smtp_host") and hasattr(service, "bcc")


def _mail(service: Any, message: Message, link: str, picture: Picture | None) -> bool:
    with ExitStack() as stack:
        attach, caption = None, ""
        # A file, since Apprise 1.9 cannot mail from memory. On a full disk the mail goes without.
        with suppress(OSError):
            if picture:
                path = Path(stack.enter_context(TemporaryDirectory()), "corrected.png")
                path.write_bytes(picture.png)
                attach, caption = str(path), picture.caption
        ending = "".join(f"\n{line}" for line in (caption, link) if line)
        body = shortened(message.body, ending, lambda text: len(text) <= service.body_maxlen)
        return _notify(service, message, message.title, body, attach)


def _post(service: Any, message: Message, link: str) -> bool:
    from apprise.conversion import convert_between

    limit = min(service.body_maxlen, CHAT_BYTES)
    # Some services count the title as part of the body, and most need it escaped.
    room = min(service.title_maxlen or limit, limit // 3)
    title = shortened(without_mentions(message.title), "", lambda t: len(t.encode()) <= room)
    form = service.notify_format
    form = form[0] if isinstance(form, tuple | list) else form

    def fits(body: str) -> bool:
        return len(convert_between("text", form, f"# {title}\r\n\r\n{body}").encode()) <= limit

    body = shortened(without_mentions(message.body), f"\n{link}" if link else "", fits)
    return _notify(service, message, title, body, None)


def _notify(service: Any, message: Message, title: str, body: str, attach: Any) -> bool:
    import apprise

    sender = apprise.Apprise(asset=service.asset)
    sender.add(service)
    kind = getattr(apprise.NotifyType, _TYPES.get(message.kind, "WARNING"))
    text = apprise.NotifyFormat.TEXT
    return bool(sender.notify(body, title, notify_type=kind, body_format=text, attach=attach))


@contextmanager
def _unlogged() -> Iterator[None]:
    """Apprise's log, and the errors of the libraries under it, quote hosts and tokens."""
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(level)
