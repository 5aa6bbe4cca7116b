from tests.filesystem.conftest import mounted, without_file_api

__all__ = ["mounted", "without_file_api"]
