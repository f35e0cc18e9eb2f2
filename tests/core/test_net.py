import contextlib
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from gateway import net
from gateway.errors import ServiceError


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.server.credentials.append(self.headers["Authorization"])
        with contextlib.suppress(OSError):
            self.send_response(302 if self.path.startswith("/moved") else 200)
            while self.path == "/drip-headers" and not self.server.done.is_set():
                self.flush_headers()
                self.wfile.write(b"x")
                time.sleep(0.05)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b"x" * 2000)
            if self.path == "/moved-for-ever":
                self.wfile.write(b"x" * 200_000)
            while self.path in ("/drip", "/moved-for-ever") and not self.server.done.is_set():
                self.wfile.write(b"x")
                time.sleep(0.05)
        self.server.ended.set()

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.done = [], threading.Event()
        server.credentials, server.ended = [], threading.Event()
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


def test_the_body_of_a_redirect_is_bounded_while_it_is_read(server):
    with pytest.raises(ServiceError, match="limit of 1999"):
        net.exchange(server.url + "/moved-for-ever", limit=1999, seconds=5)


@pytest.mark.parametrize("path", ["/drip", "/drip-headers"])
def test_a_server_that_drips_is_given_up_on_and_hung_up_on(server, path):
    with pytest.raises(ServiceError, match=r"within 0\.5 seconds"):
        net.exchange(server.url + path, seconds=0.5)
    assert server.ended.wait(5)


def test_netrc_neither_replaces_a_token_nor_reaches_a_stranger(server, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("default login test password made-up")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    net.exchange(server.url)
    net.exchange(server.url, headers={"Authorization": "Bearer token"})
    net.exchange(server.url.replace("//", "//a:b@"))
    assert server.credentials == [None, "Bearer token", "Basic YTpi"]


def test_a_proxy_is_used_for_other_hosts_only(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    net.exchange(server.url + "/direct")
    net.exchange("http://crl.invalid/a.crl")  # the name goes to the proxy, and is never looked up
    assert server.paths == ["/direct", "http://crl.invalid/a.crl"]


def test_errors_keep_secrets_out():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceError, match="Connection refused") as caught:
            net.exchange(f"http://user:hunter2@127.0.0.1:{closed.getsockname()[1]}/a?token=hunter2")
    assert "hunter2" not in str(caught.value)


def test_only_http_is_spoken(tmp_path):
    with pytest.raises(ServiceError, match="not an http"):
        net.exchange(tmp_path.as_uri())


def test_a_connection_that_could_be_kept_alive_is_closed():
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        reply = pool.submit(net.exchange, f"http://127.0.0.1:{listener.getsockname()[1]}/")
        with listener.accept()[0] as connection:
            connection.settimeout(10)
            connection.recv(4096)
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok")
            assert reply.result().body == b"ok"
            assert connection.recv(1) == b""
