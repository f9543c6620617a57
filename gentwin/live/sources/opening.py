"""The source that params.yaml names."""

import re
from contextlib import suppress
from importlib.util import find_spec

from gentwin.common.errors import InputError
from gentwin.common.extras import install_remedy
from gentwin.live.sources.source import Source
from gentwin.params import Params
from gentwin.params.logs import LIVE_PREFIX
from gentwin.workspace.folders import Workspace


def open_source(workspace: Workspace, params: Params) -> Source | None:
    if modbus := params.source.modbus:
        if modbus.host:
            _require_host(workspace, "modbus", modbus.host)
        else:
            require_extra("serial", "modbus")
        require_extra("pymodbus", "modbus")
        from gentwin.live.sources.modbus import ModbusSource

        return ModbusSource(modbus)
    if mqtt := params.source.mqtt:
        _require_host(workspace, "mqtt", mqtt.host)
        require_extra("paho", "mqtt")
        from gentwin.live.sources.mqtt import MqttSource

        return MqttSource(mqtt, params.channels.for_log(LIVE_PREFIX), workspace)
    return None


def _require_host(workspace: Workspace, kind: str, host: str) -> None:
    """It is not quoted, since a URL may hold a password."""
    with suppress(UnicodeError):
        if host.encode("idna") and host.count(":") != 1 and not re.search(r"[/@\s\0]", host):
            return
    raise InputError(
        f"{workspace.params_file}: source.{kind}.host is not a host. Give only a name or an "
        "address, with no scheme, port or password."
    )


def require_extra(package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"This needs the {extra} extra, for Python's `{package}` package. "
            + install_remedy(extra)
        )
