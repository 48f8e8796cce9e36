"""Real servers, which listen on loopback only."""

import json
import os
import socket
import subprocess
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

from tests.support.projects import wait_until

HOST = "127.0.0.1"
S3_KEYS = {"AWS_ACCESS_KEY_ID": "test-key-id", "AWS_SECRET_ACCESS_KEY": "test-secret-key"}
TOKEN = "test-bearer-token"

_NGINX = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
  access_log access.log;
  client_body_temp_path temporary; proxy_temp_path temporary; fastcgi_temp_path temporary;
  uwsgi_temp_path temporary; scgi_temp_path temporary;
  server {{
    listen {host}:{port};
    root objects;
    client_max_body_size 0;
    dav_methods PUT;
    create_full_put_path on;
    location /private/ {{ if ($http_authorization != "Bearer {token}") {{ return 401 "$http_authorization"; }} }}
    location /full/ {{ if ($request_method = PUT) {{ return 507; }} }}
  }}
}}
"""


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def is_listening(port):
    with suppress(OSError), socket.create_connection((HOST, port), 1):
        return True
    return False


@contextmanager
def running(command, folder, port=None, env=None):
    with (
        open(folder / "server.log", "ab") as log,
        subprocess.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=log, env=env) as process,
    ):
        try:
            wait_until(lambda: port is None or is_listening(port) or process.poll() is not None)
            assert process.poll() is None, (folder / "server.log").read_text()
            yield process
        finally:
            process.kill()


@contextmanager
def nginx(folder):
    """Gives its URL. The objects are in `objects`, and each request is a line of `access.log`."""
    (port,) = free_ports(1)
    (folder / "objects").mkdir()
    (folder / "nginx.conf").write_text(_NGINX.format(host=HOST, port=port, token=TOKEN))
    with running(["nginx", "-p", folder, "-c", "nginx.conf", "-e", "error.log"], folder, port):
        yield f"http://{HOST}:{port}"


@contextmanager
def s3(folder, bucket):
    """SeaweedFS. Gives the environment that reaches it."""
    parts = ("master", "volume", "filer", "s3")
    ports = dict(zip([*parts, *[f"{part}.grpc" for part in parts]], free_ports(8), strict=True))
    keys = {"accessKey": S3_KEYS["AWS_ACCESS_KEY_ID"], "secretKey": S3_KEYS["AWS_SECRET_ACCESS_KEY"]}
    identity = {"name": "test", "credentials": [keys], "actions": ["Admin", "Read", "List", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    command = [
        *("weed", "server", f"-dir={folder}", f"-ip={HOST}", f"-ip.bind={HOST}", "-master.telemetry=false"),
        *("-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock"),
        *("-s3", "-s3.config=s3.json", f"-s3.ip.bind={HOST}", "-s3.port.iceberg=0", "-master.volumeSizeLimitMB=32"),
        *(f"-{part}.port={ports[part]}" for part in parts),
        *(f"-{part}.port.grpc={ports[f'{part}.grpc']}" for part in parts),
    ]
    with running(command, folder, ports["s3"], {"PATH": os.environ["PATH"], "HOME": str(folder)}):
        making = urllib.request.Request(f"http://{HOST}:{ports['filer']}/buckets/{bucket}/", method="POST")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(making, timeout=60).close()
        yield {**S3_KEYS, "AWS_ENDPOINT_URL": f"http://{HOST}:{ports['s3']}", "AWS_REGION": "us-east-1"}
