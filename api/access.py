"""Who may ask: the right host, the same site, and the token where one is set."""

import hashlib
import hmac
import ipaddress
import time
from asyncio import sleep
from collections import OrderedDict
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request

from app.errors import Busy, Forbidden, Unauthorized
from app.settings import Settings

COOKIE = "lifetest_session"
SESSION_SECONDS = 30 * 24 * 3600
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _host_of(address: str) -> str:
    try:
        return urlsplit(f"//{address}").hostname or ""
    except ValueError:
        return ""


@dataclass
class _Guesser:
    misses: int = 0
    last_miss: float = 0.0
    next_turn: float = 0.0


class Throttle:
    """After a few wrong tokens, an address gets two tries a second, right or wrong, until it rests for a minute."""

    FREE_MISSES, SPACING, LONGEST_WAIT, MEMORY, MOST_ADDRESSES = 5, 0.5, 5.0, 60.0, 10_000

    def __init__(self) -> None:
        self._guessers: OrderedDict[str, _Guesser] = OrderedDict()

    async def take_turn(self, address: str) -> None:
        guesser, now = self._guessers.get(address), time.monotonic()
        if guesser and now - guesser.last_miss > self.MEMORY:
            del self._guessers[address]
        elif guesser and guesser.misses >= self.FREE_MISSES:
            if guesser.next_turn - now > self.LONGEST_WAIT:
                raise Busy("Too many wrong tokens came from this address. Wait a minute, then try again.")
            guesser.next_turn = max(guesser.next_turn, now) + self.SPACING
            await sleep(guesser.next_turn - now)

    def note_miss(self, address: str) -> None:
        guesser = self._guessers.setdefault(address, _Guesser())
        guesser.misses, guesser.last_miss = guesser.misses + 1, time.monotonic()
        self._guessers.move_to_end(address)
        if len(self._guessers) > self.MOST_ADDRESSES:
            self._guessers.popitem(last=False)


class Access:
    def __init__(self, settings: Settings) -> None:
        self._key = hashlib.sha256(settings.token.get_secret_value().encode()).digest() if settings.token else None
        self._hosts = {_host_of(host.strip()) for host in settings.allowed_hosts.split(",") if host.strip()}
        self._throttle = Throttle()

    @property
    def needs_token(self) -> bool:
        return self._key is not None

    def check_origin(self, request: Request) -> None:
        """A page elsewhere can make a browser send requests here, under its own name or under ours."""
        address = request.headers.get("host", "")
        host = _host_of(address)
        # With a token any name is safe, for the browser keeps the cookie from all others.
        if not (is_loopback(host) or host in self._hosts or (self.needs_token and not self._hosts)):
            raise Forbidden(
                "This server does not answer to that host name. Use localhost, or set LIFETEST_ALLOWED_HOSTS."
            )
        site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
        if site is not None:
            foreign = site not in ("same-origin", "none")
        else:
            foreign = origin is not None and origin.partition("://")[2].lower() != address.lower()
        if foreign and request.method not in _SAFE_METHODS:
            raise Forbidden("A page on another site may not change anything here. Use lifetest's own pages or its API.")

    async def check_credentials(self, request: Request) -> None:
        if not self.needs_token or self._has_session(request.cookies.get(COOKIE, "")):
            return
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthorized(
                "This server needs its token. Send Authorization: Bearer <token>, or sign in at /sign-in."
            )
        await self.check_token(request, token.strip().encode("latin-1"))

    async def check_token(self, request: Request, token: bytes) -> None:
        address = request.client.host if request.client else ""
        await self._throttle.take_turn(address)
        # Digests have one length, so not even the token's length shows in the time taken.
        if not hmac.compare_digest(hashlib.sha256(token).digest(), self._key or b""):
            self._throttle.note_miss(address)
            raise Unauthorized("That token is wrong. Ask whoever runs this server for it.")

    def new_session(self) -> str:
        """Signed with the token, so that it survives a restart and ends when the token changes."""
        return self._signed(str(int(time.time()) + SESSION_SECONDS))

    def _signed(self, expiry: str) -> str:
        return f"{expiry}.{hmac.new(self._key or b'', f'session:{expiry}'.encode(), 'sha256').hexdigest()}"

    def _has_session(self, cookie: str) -> bool:
        expiry = cookie.partition(".")[0]
        return hmac.compare_digest(cookie.encode(), self._signed(expiry).encode()) and int(expiry) > time.time()
