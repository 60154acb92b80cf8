"""A bad network between a client and the real service."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx


@contextmanager
def relay(url, faults):
    """The first requests each meet one of `faults`.

    `lose`: the service gets the request, and its answer is lost. `cut`: the answer breaks off halfway.
    `busy`: a proxy's 503, in place of the service.
    """
    faults = iter(faults)

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            server.methods.append(self.command)
            fault = next(faults, None)
            content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if fault == "busy":
                return self.send_error(503)
            answer = http.request(self.command, self.path, content=content, headers=self.headers.items())
            if fault == "lose":
                return None
            self.send_response(answer.status_code)
            self.send_header("Content-Type", answer.headers["Content-Type"])
            self.send_header("Content-Length", len(answer.content))
            self.end_headers()
            return self.wfile.write(answer.content[: len(answer.content) // 2 if fault == "cut" else None])

        do_GET = do_POST = forward

        def log_message(self, *_):
            pass

    with (
        httpx.Client(base_url=url, timeout=60, trust_env=False) as http,
        HTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        server.url, server.methods = f"http://127.0.0.1:{server.server_port}", []
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
