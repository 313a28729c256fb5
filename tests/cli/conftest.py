import pytest

from tests.cli.helpers import command_in


@pytest.fixture
def sublin(tmp_path, monkeypatch, capsys):
    return command_in(tmp_path, monkeypatch, capsys)
