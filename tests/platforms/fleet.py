"""Replicas behind the Envoy of deploy/, found through DNS. Only addresses are changed."""

import itertools
import re
import socket
import struct
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import yaml
from processes import ROOT, eventually, free_port, replica, serving

CARES = "envoy.extensions.network.dns_resolver.cares.v3.CaresDnsResolverConfig"
DNS_CACHE_SECONDS = 30


def deployment(name):
    return next(yaml.safe_load_all((ROOT / f"deploy/kubernetes/{name}.yaml").read_text()))["spec"]


def container(name):
    return deployment(name)["template"]["spec"]["containers"][0]


def address(port):
    return {"socket_address": {"address": "127.0.0.1", "port_value": port}}


@contextmanager
def name_server(hosts):
    """Gives every name the IPv4 addresses of `hosts`, through a cache. Yields its port."""
    stop = threading.Event()

    def answer(port):
        cached, expiry = [], 0
        while not stop.is_set():
            try:
                query, asker = port.recvfrom(512)
            except TimeoutError:
                continue
            question = query[12 : query.index(0, 12) + 5]
            if time.monotonic() >= expiry:
                cached, expiry = list(hosts), time.monotonic() + DNS_CACHE_SECONDS
            found = cached if question[-4:-2] == b"\0\1" else []
            record = struct.pack(">HHHIH", 0xC00C, 1, 1, 0, 4)
            records = b"".join(record + socket.inet_aton(host) for host in found)
            head = query[:2] + struct.pack(">5H", 0x8180, 1, len(found), 0, 0)
            port.sendto(head + question + records, asker)

    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(0.1)
        thread = threading.Thread(target=answer, args=[port])
        thread.start()
        try:
            yield port.getsockname()[1]
        finally:
            stop.set()
            thread.join()


class Fleet:
    """Each replica has a loopback address of its own, as a pod would."""

    def __init__(self, folder, stack, count=2, flags=None):
        self.folder, self.stack, self.replicas = folder, stack, {}
        self.flags = flags or container("scarecrow")["args"][1:]
        self.hosts = (f"127.0.0.{number}" for number in itertools.count(2))
        self.port, self.admin_port, self.replica_port = free_port(), free_port(), free_port()
        for _ in range(count):
            self.start()

        config = yaml.safe_load((ROOT / "deploy/envoy.yaml").read_text())
        (listener,), (cluster,) = config["static_resources"].values()
        listener["address"], config["admin"]["address"] = map(address, [self.port, self.admin_port])
        (endpoint,) = cluster["load_assignment"]["endpoints"][0]["lb_endpoints"]
        endpoint["endpoint"]["address"]["socket_address"]["port_value"] = self.replica_port
        resolver = {
            "@type": f"type.googleapis.com/{CARES}",
            "resolvers": [address(stack.enter_context(name_server(self.replicas)))],
            "dns_resolver_options": {"no_default_search_domain": True},
        }
        lookup = cluster["cluster_type"]["typed_config"]
        lookup["typed_dns_resolver_config"] = {"name": "cares", "typed_config": resolver}
        (folder / "envoy.yaml").write_text(yaml.safe_dump(config))
        envoy = ["envoy", "-c", folder / "envoy.yaml", "-l", "warn", *container("envoy")["args"]]
        log = stack.enter_context((folder / "envoy.log").open("w"))
        self.envoy = stack.enter_context(serving(self.port, *envoy, stderr=log))
        eventually(lambda: self.statistic("cluster.replicas.membership_healthy") == count)

    def start(self, host=None):
        host = host or next(self.hosts)
        log = self.stack.enter_context((self.folder / f"{host}.log").open("w"))
        started = replica(self.replica_port, *self.flags, host=host, stderr=log)
        self.replicas[host] = self.stack.enter_context(started)
        return host

    def await_calls(self, host):
        eventually(lambda: (self.folder / f"{host}.log").read_text().count("code=OK") >= 10)

    def statistic(self, name):
        url = f"http://127.0.0.1:{self.admin_port}/stats?filter=^{name}$"
        with build_opener(ProxyHandler({})).open(url) as page:
            return int(page.read().split()[1])

    def envoy_peak_mebibytes(self):
        status = Path(f"/proc/{self.envoy.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024

    def pre_stop_command(self):
        *shell, script = container("envoy")["lifecycle"]["preStop"]["exec"]["command"]
        return [*shell, script.replace("/9901", f"/{self.admin_port}")]
