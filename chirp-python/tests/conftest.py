import pytest


def pytest_addoption(parser):
    parser.addoption(
        "--whole-examples", action="store_true", help="run every example at its full size (for a release build)"
    )


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
