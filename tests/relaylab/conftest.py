import pytest

import relaylab
from relaylab.inputs.scenario import parse_scenario


@pytest.fixture
def read(tmp_path):
    """Reads a file of this content as one set of a site."""

    def read(content, name="users.csv", gateway=None, key="users", others=None, **source):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        gateways = [gateway or {"lat": 42.389, "lon": -71.136}]
        site = {"gateways": gateways, "users": [[1, 1]], key: {"file": name, **source}, **(others or {})}
        return relaylab.read_site(
            parse_scenario({"site": site, "placement": {"model": "wlan"}}, "s", tmp_path / "s.toml")
        )

    return read
