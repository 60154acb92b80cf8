"""The web page and the API's documentation page."""

from trah_service.web.pages import mount

__all__ = ["mount"]
