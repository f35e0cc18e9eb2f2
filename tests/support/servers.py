"""A RabbitMQ node and a PgBouncer of a test's own, on loopback, for what must not be done to shared ones."""

import os
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tests.support.cluster import until
from tests.support.outside import need, tool

_RABBITMQ = Path("/usr/lib/rabbitmq/bin")  # the commands on the PATH would turn to the system's node


def _free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


@contextmanager
def _running(command, port, **options):
    def listens():
        assert process.poll() is None, f"{command[0]} has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **options) as process:
        try:
            until(listens, 180)
            yield
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def rabbitmq_node(folder):
    """Yields its address, and a function that runs rabbitmqctl on it."""
    need(_RABBITMQ.is_dir(), "rabbitmq-server")
    port, mapper, peers = _free_ports(3)
    loopback = "-kernel inet_dist_use_interface {127,0,0,1} -start_epmd false +S 1 +sbwt none"
    env = {
        "PATH": os.environ["PATH"],
        "LANG": "C.UTF-8",
        "HOME": str(folder),
        "ERL_EPMD_PORT": str(mapper),
        "RABBITMQ_NODENAME": "eais-test@localhost",
        "RABBITMQ_NODE_IP_ADDRESS": "127.0.0.1",
        "RABBITMQ_NODE_PORT": str(port),
        "RABBITMQ_DIST_PORT": str(peers),
        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": loopback,
        "RABBITMQ_CTL_ERL_ARGS": loopback,
    }
    for name in ("CONF_ENV_FILE", "CONFIG_FILE", "ENABLED_PLUGINS_FILE", "MNESIA_BASE", "LOG_BASE"):
        env[f"RABBITMQ_{name}"] = str(folder / name.lower())

    def control(*arguments):
        subprocess.run([_RABBITMQ / "rabbitmqctl", *arguments], env=env, check=True, timeout=120)

    with (
        _running([tool("epmd"), "-address", "127.0.0.1"], mapper, env=env),
        _running([_RABBITMQ / "rabbitmq-server"], port, env=env, cwd=folder),
    ):
        yield f"amqp://guest:guest@127.0.0.1:{port}", control


@contextmanager
def pgbouncer(url):
    """The address of that database behind a pool that gives each transaction another session."""
    need(Path("/usr/sbin/pgbouncer").exists(), "pgbouncer")
    target, (port,) = urlsplit(url), _free_ports(1)
    password = f"password={unquote(target.password)}" if target.password else ""
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as config:
        config.write(
            f"[databases]\npooled = host={target.hostname} port={target.port} dbname={target.path[1:]} "
            f"user={target.username} {password}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\nserver_reset_query_always = 1\n"
        )
        config.flush()
        user = None if os.geteuid() else "nobody"  # it will not run as root
        if user:
            os.fchown(config.fileno(), 65534, -1)
        with _running(["/usr/sbin/pgbouncer", "--quiet", config.name], port, user=user):
            yield f"postgresql://{target.username}@127.0.0.1:{port}/pooled"
