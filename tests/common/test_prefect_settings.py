"""Prefect itself is asked too, so that a release that looks elsewhere is noticed."""

import os

import pytest

from gentwin.common.prefect_settings import own_server_url

URL = "http://127.0.0.1:1/api"
PROFILES = f'[profiles.site]\nPREFECT_API_URL = "{URL}"\n[profiles.plain]\n'
ACTIVE = 'active = "site"\n' + PROFILES


@pytest.mark.parametrize(
    ("variables", "files", "expected"),
    [
        ({}, {"pyproject.toml": "[tool.ruff]"}, None),
        ({"PREFECT_API_URL": URL}, {}, URL),
        ({}, {"home/profiles.toml": ACTIVE}, URL),
        ({}, {"home/profiles.toml": 'active = "plain"\n' + PROFILES}, None),
        ({"PREFECT_PROFILE": "site"}, {"home/profiles.toml": PROFILES}, URL),
        ({"PREFECT_PROFILE": "plain"}, {"home/profiles.toml": ACTIVE}, None),
        ({"PREFECT_API_URL": ""}, {"home/profiles.toml": ACTIVE}, None),
        ({"PREFECT_PROFILES_PATH": "p.toml"}, {"p.toml": ACTIVE}, URL),
        ({}, {".env": "PREFECT_PROFILES_PATH=p.toml", "p.toml": ACTIVE}, URL),
        ({}, {"prefect.toml": 'profiles_path = "p.toml"', "p.toml": ACTIVE}, URL),
        ({}, {".env": f'export prefect_api_url="{URL}"'}, URL),
        ({}, {".env": f"# PREFECT_API_URL={URL}"}, None),
        (
            {},
            {"prefect.toml": f'api.url = "{URL}"', "pyproject.toml": "tool.prefect.api.url='x'"},
            URL,
        ),
        ({}, {"pyproject.toml": f'[tool.prefect.api]\nurl = "{URL}"'}, URL),
    ],
)
def test_a_server_is_found_wherever_prefect_finds_it(
    tmp_path, monkeypatch, variables, files, expected
):
    from prefect.settings.models.api import APISettings

    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)
    for name, value in ({"PREFECT_HOME": str(tmp_path / "home")} | variables).items():
        monkeypatch.setenv(name, value)
    (tmp_path / "home").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert own_server_url(tmp_path) == expected
    monkeypatch.chdir(tmp_path)
    assert own_server_url() == (APISettings().url or None) == expected
