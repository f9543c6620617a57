"""Keep what need not leave this machine from leaving it."""

import os
from urllib.parse import urlsplit

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def stay_offline() -> None:
    """Switch off the telemetry of Prefect, DVC and Great Expectations, before their import."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def bypass_proxy_for(url: str) -> None:
    """A company's proxy cannot reach this machine's loopback. Children inherit the exception."""
    if (host := urlsplit(url).hostname) in _LOOPBACK:
        names = ("no_proxy", "NO_PROXY")
        listed = next(filter(None, map(os.environ.get, names)), "").split(",")
        if host not in listed and "*" not in listed:
            os.environ.update(dict.fromkeys(names, ",".join([*filter(None, listed), host])))
