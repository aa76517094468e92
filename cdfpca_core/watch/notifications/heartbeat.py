"""A call after each pass, whose absence lets another machine notice that this one is dead."""

import urllib.request
from http.client import HTTPException
from urllib.error import HTTPError

WAIT_SECONDS = 10
ATTEMPTS = 2


def call_heartbeat(address: str) -> str:
    """Why the call failed, without the address; empty if it went through."""
    why = ""
    for _ in range(ATTEMPTS):
        try:
            request = urllib.request.Request(address, headers={"User-Agent": "cdfpca"})
            with urllib.request.urlopen(request, timeout=WAIT_SECONDS):
                return ""
        except HTTPError as error:
            error.close()
            why = f"it answered with status {error.code}"
        except (OSError, ValueError, HTTPException):
            why = "it could not be reached"
    return f"The heartbeat address was called in vain: {why}."
