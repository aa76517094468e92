"""``watch.toml``, which only the machine's owner edits. No message quotes a value from it."""

import math
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cdfpca_core.errors import InputError
from cdfpca_core.watch.status.conditions import SILENCE_DAYS

CONFIG_FILE = "watch.toml"
_SHARED_KEYS = ("notify", "patterns", "silence_days")
_WEB_KEYS = ("dashboard", "heartbeat")


@dataclass(frozen=True)
class Rules:
    """For one project: whom to notify, where else its files land, and which files count."""

    notify: tuple[str, ...] = field(default=(), repr=False)
    folders: tuple[str, ...] = field(default=(), repr=False)
    patterns: tuple[str, ...] = field(default=("*",), repr=False)
    silence_days: float = SILENCE_DAYS


@dataclass(frozen=True)
class Config:
    """Messages link to the ``dashboard``, and ``heartbeat`` is called after each pass."""

    shared: Rules = field(default_factory=Rules)
    projects: dict[str, Rules] = field(default_factory=dict)
    dashboard: str = field(default="", repr=False)
    heartbeat: str = field(default="", repr=False)

    def rules(self, name: str) -> Rules:
        return self.projects.get(name, self.shared)


def load_config(root: Path) -> Config:
    try:
        content = tomllib.loads((root / CONFIG_FILE).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return Config()
    except OSError as error:
        raise InputError(f"{CONFIG_FILE} cannot be opened: {error.strerror}.") from None
    except ValueError as error:
        place = re.search(r" \(at [^()]*\)$", str(error))
        raise InputError(
            f"{CONFIG_FILE} is not TOML in UTF-8{place[0] if place else ''}. Put addresses and "
            "folders in 'single quotes'."
        ) from None
    sections = content.pop("projects", {})
    if not isinstance(sections, dict) or not all(isinstance(s, dict) for s in sections.values()):
        raise InputError(f"{CONFIG_FILE}: give each project a section, [projects.NAME].")
    shared = _rules(content, Rules(), (*_SHARED_KEYS, *_WEB_KEYS), CONFIG_FILE)
    keys = (*_SHARED_KEYS, "folders")
    return Config(
        shared,
        {n: _rules(s, shared, keys, f"{CONFIG_FILE}, project {n}") for n, s in sections.items()},
        **{key: _web_address(content, key) for key in _WEB_KEYS if key in content},
    )


def _web_address(content: dict[str, Any], key: str) -> str:
    address = content[key]
    if not isinstance(address, str) or not re.fullmatch(r"https?://[^\s/?#]+\S*", address):
        raise InputError(
            f"{CONFIG_FILE}: {key} must be one address that begins with https:// or http://."
        )
    return address


def _rules(section: dict[str, Any], shared: Rules, keys: tuple[str, ...], where: str) -> Rules:
    """A project's addresses add to the shared ones; its other values replace theirs."""
    for key in section.keys() - set(keys):
        name = f"'{key}'" if key.isidentifier() else "one key"
        raise InputError(f"{where}: {name} is not known here. Use {', '.join(keys)}.")

    def texts(key: str) -> tuple[str, ...]:
        value = section.get(key, [])
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) and item.strip() for item in items):
            raise InputError(f"{where}: {key} must be a list of texts in quotes.")
        return tuple(items)

    days = section.get("silence_days", shared.silence_days)
    if type(days) not in (int, float) or not 0 < days < math.inf:
        raise InputError(f"{where}: silence_days must be a number above 0.")
    notify = tuple(dict.fromkeys((*shared.notify, *texts("notify"))))
    return Rules(notify, texts("folders"), texts("patterns") or shared.patterns, float(days))
