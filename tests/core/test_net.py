import contextlib
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gateway import net
from gateway.errors import ServiceError


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        with contextlib.suppress(OSError):
            self.send_response(302 if self.path == "/moved" else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b"x" * 2000)
            while self.path == "/drip" and not self.server.done.is_set():
                self.wfile.write(b"x")
                time.sleep(0.05)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.done = [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.done.set()
        server.shutdown()


def test_a_redirect_is_not_followed(server):
    assert net.exchange(server.url + "/moved").status == 302
    assert server.paths == ["/moved"]


def test_the_size_is_bounded(server):
    assert len(net.exchange(server.url, limit=2000).body) == 2000
    with pytest.raises(ServiceError, match="limit of 1999"):
        net.exchange(server.url, limit=1999)


def test_a_server_that_drips_is_given_up_on(server):
    with pytest.raises(ServiceError, match=r"within 0\.5 seconds"):
        net.exchange(server.url + "/drip", seconds=0.5)


def test_errors_keep_secrets_out():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceError, match="Connection refused") as caught:
            net.exchange(f"http://user:hunter2@127.0.0.1:{closed.getsockname()[1]}/a?token=hunter2")
    assert "hunter2" not in str(caught.value)


def test_only_http_is_spoken(tmp_path):
    with pytest.raises(ServiceError, match="not an http"):
        net.exchange(tmp_path.as_uri())
