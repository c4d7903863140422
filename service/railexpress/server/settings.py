"""How a server is set up."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from railexpress.common import limits
from railexpress.common.cores import available_cores
from railexpress_client.addresses import is_loopback

_POSITIVE = (
    "workers",
    "cache_mib",
    "max_request_mib",
    "max_solve_seconds",
    "caller_solves",
    "caller_bookings",
)
_DEFAULT_PORTS = (("http", ":80"), ("https", ":443"))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The flags of `railexpress serve` (docs/reference/service.md). Raises ValueError for a bad choice.

    With no `http_listen` no HTTP is served, with no `metrics_listen` no metrics, and with no `database` no
    Bookings.
    """

    listen: str = "127.0.0.1:50051"
    http_listen: str | None = None
    http_origins: tuple[str, ...] = ()
    metrics_listen: str | None = "127.0.0.1:9464"
    workers: int = min(2, available_cores())
    queue: int = 16
    cache_mib: float = 512
    drain_seconds: float = 15
    database: str | None = field(default=None, repr=False)
    now: datetime | None = None
    rescue_notice: int = 10

    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    tokens: Path | None = None
    allow_insecure: bool = False
    allow_insecure_metrics: bool = False

    max_request_mib: int = 256
    max_solve_seconds: float = 600
    caller_solves: int = 8
    caller_bookings: int = 64
    customer_writes: int = 0

    def __post_init__(self) -> None:
        for name in _POSITIVE:
            if not getattr(self, name) > 0:
                raise ValueError(f"--{name.replace('_', '-')} must be more than 0")
        if not (self.queue >= 0 and self.drain_seconds >= 0):
            raise ValueError("--queue and --drain-seconds must be 0 or more")
        if not 0 <= self.rescue_notice <= limits.MAX_DURATION_MIN:
            raise ValueError(f"--rescue-notice must be from 0 to {limits.MAX_DURATION_MIN:,} minutes")
        if self.customer_writes < 0:
            raise ValueError("--customer-writes must be 0 or more")
        if self.customer_writes and not self.tokens:
            raise ValueError("--customer-writes needs --tokens, without which every caller is an operator")
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("--tls-cert and --tls-key go together")
        if self.tls_client_ca and not self.tls_cert:
            raise ValueError("--tls-client-ca needs --tls-cert and --tls-key")
        if self.http_origins and not self.http_listen:
            raise ValueError("--http-origins needs --http-listen")
        object.__setattr__(self, "http_origins", tuple(map(_origin, self.http_origins)))
        if self.exposed and not self.allow_insecure:
            raise ValueError(
                f"{self.exposed[0]} is beyond loopback, so it needs both TLS (--tls-cert and --tls-key) and "
                "authentication (--tokens or --tls-client-ca); --allow-insecure does without"
            )
        metrics_allowed = self.allow_insecure or self.allow_insecure_metrics
        if self.metrics_listen is not None and _beyond_loopback(self.metrics_listen) and not metrics_allowed:
            raise ValueError(
                f"{self.metrics_listen} is beyond loopback, and metrics have no TLS or authentication; "
                "--allow-insecure-metrics accepts that"
            )

    @property
    def exposed(self) -> list[str]:
        """The addresses at which other machines could overhear calls, or make them unidentified."""
        beyond = [
            each for each in (self.listen, self.http_listen) if each is not None and _beyond_loopback(each)
        ]
        return [] if self.tls_cert and (self.tokens or self.tls_client_ca) else beyond


def split_address(address: str) -> tuple[str, int]:
    """The host and the port. The host must be given, so that no slip opens every interface."""
    found = re.fullmatch(r"(\[[^\]]+\]|[^:\[\]\s]+):([0-9]{1,5})", address)
    if not found or int(found[2]) > 65535:
        raise ValueError(f"{address!r} is not of the form HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
    return found[1], int(found[2])


def _origin(text: str) -> str:
    """As a browser writes it in its Origin header."""
    found = re.fullmatch(r"(https?)://(\[[0-9a-f:]+\]|[a-z0-9._-]+)(:[0-9]{1,5})?/?", text.lower())
    if not found:
        raise ValueError(
            f"--http-origins: {text!r} is not an origin such as https://shop.example.com or "
            "http://localhost:3000, in ASCII and with no path or wildcard"
        )
    scheme, host, port = found.groups("")
    return f"{scheme}://{host}{'' if (scheme, port) in _DEFAULT_PORTS else port}"


def _beyond_loopback(address: str) -> bool:
    split_address(address)
    return not is_loopback(address)
