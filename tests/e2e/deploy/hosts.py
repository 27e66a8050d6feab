"""Hosts with their own addresses: network namespaces on one bridge, with no route to anywhere else."""

import os
import secrets
import shutil
import subprocess

import pytest
from program import wait_until


def ip(*words):
    subprocess.run(["ip", *words], check=True)


class Host:
    def __init__(self, namespace, name, number, hosts_file):
        self.namespace = namespace
        self.name = name
        self.port = f"port{number}"
        self.ipv4 = f"10.77.0.{number}"
        self.ipv6 = f"fd77::{number}"
        # Put before a command, it runs the command here. The mount is that process's own.
        own_names = 'mount --bind "$0" /etc/hosts && mount --bind "$0.resolv" /etc/resolv.conf && exec "$@"'
        self.enter = ["ip", "netns", "exec", namespace, "sh", "-c", own_names, hosts_file]

    def nft(self, *words):
        command = ["ip", "netns", "exec", self.namespace, "nft", *words]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def drop_incoming(self, condition):
        self.nft("add table inet faults")
        self.nft("add chain inet faults in { type filter hook input priority 0; }")
        self.nft(f"add rule inet faults in {condition} counter drop")

    def accept_no_connection(self):
        self.drop_incoming("tcp flags & (syn | ack) == syn")

    def heal(self):
        """Returns how many packets were dropped."""
        dropped = int(self.nft("list table inet faults").split("packets ")[1].split()[0])
        self.nft("delete table inet faults")
        return dropped


class Lan:
    def __init__(self, folder):
        self.folder = folder
        self.hosts_file = folder / "etc-hosts"
        self.resolver_file = folder / "etc-hosts.resolv"
        self.resolver_file.touch()
        self.hosts = []
        self.switch = f"dgdmax-{secrets.token_hex(4)}"
        can_try = os.geteuid() == 0 and shutil.which("ip")
        if not can_try or subprocess.run(["ip", "netns", "add", self.switch]).returncode != 0:
            pytest.skip("network namespaces cannot be made here; that takes root and iproute2")
        self.on_switch("link add lan up type bridge")

    def on_switch(self, words):
        ip("-n", self.switch, *words.split())

    def add(self, name):
        """A new host. If another has the name, the name moves to this one."""
        number = len(self.hosts) + 1
        host = Host(f"{self.switch}-{number}", name, number, self.hosts_file)
        ip("netns", "add", host.namespace)
        self.hosts.append(host)
        self.on_switch(f"link add {host.port} up master lan type veth peer name eth0 netns {host.namespace}")
        for words in (
            f"address add {host.ipv4}/24 dev eth0",
            f"address add {host.ipv6}/64 dev eth0 nodad",
            "link set eth0 up",
            "link set lo up",
        ):
            ip("-n", host.namespace, *words.split())
        addresses = {"localhost": "127.0.0.1"} | {host.name: host.ipv4 for host in self.hosts}
        self.hosts_file.write_text("".join(f"{address} {name}\n" for name, address in addresses.items()))
        return host

    def delay(self, host, milliseconds, jitter, start):
        """Sends the host's traffic through wirefilter, which works without the kernel's netem."""
        near, far, bridge = (f"{host.port}-{part}" for part in ("a", "b", "own"))
        self.on_switch(f"link add {bridge} up type bridge")
        self.on_switch(f"link set {host.port} master {bridge}")
        for tap, master in ((near, bridge), (far, "lan")):
            self.on_switch(f"tuntap add {tap} mode tap")
            self.on_switch(f"link set {tap} up master {master}")
        socket = self.folder / f"vde-{host.port}"
        # Both programs end when their standard input does.
        shell = ["ip", "netns", "exec", self.switch, "sh", "-c", 'sleep 3600 | "$@"', "sh"]
        start(*shell, "vde_switch", "--hub", "--tap", near, "--sock", socket)
        wait_until((socket / "ctl").exists, "vde_switch")
        start(*shell, "wirefilter", "-v", f"{socket}:tap://{far}", "-d", f"{milliseconds}+{jitter}")

    def close(self):
        for namespace in [host.namespace for host in self.hosts] + [self.switch]:
            ip("netns", "delete", namespace)
