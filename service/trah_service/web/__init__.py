"""The web page, the API's documentation page, and the route through which the page reads files."""

from trah_service.web.pages import mount
from trah_service.web.read_route import router

__all__ = ["mount", "router"]
