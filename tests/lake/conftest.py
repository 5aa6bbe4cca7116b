"""The same graph and local run as for the other platforms."""

from tests.platforms.conftest import edges, local_assignment

__all__ = ["edges", "local_assignment"]


def pytest_ignore_collect(config):
    """These tests import tools that only `make test-lake` installs."""
    return None if config.option.markexpr == "lake" else True
