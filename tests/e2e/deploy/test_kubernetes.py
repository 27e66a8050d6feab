"""The manual's manifests on a real control plane. It has no node, so pods are admitted but never start."""

import json
import secrets
import subprocess
from collections import Counter

import pytest
from conda_forge import conda_program
from containers import checked
from desk import Desk
from program import free_port, wait_until

from examples import text_of

pytestmark = pytest.mark.long


class ControlPlane:
    def __init__(self, processes, kubeconfig):
        self.processes, self.kubeconfig = processes, kubeconfig
        self.command = [conda_program("kubectl"), f"--kubeconfig={kubeconfig}", "--cache-dir="]
        self._start_server(self._start_store())
        controllers = "--controllers=deployment,replicaset,job,serviceaccount"
        alone = ["--leader-elect=false", "--secure-port=0"]
        self._start("kube-controller-manager", f"--kubeconfig={kubeconfig}", controllers, *alone)

    def _start(self, name, *flags):
        return self.processes.start(name, *flags, program=conda_program(name), cwd=self.processes.folder)

    def _start_store(self):
        clients = f"http://127.0.0.1:{free_port()}"
        peers = f"--listen-peer-urls=http://127.0.0.1:{free_port()}"
        self._start("etcd", f"--listen-client-urls={clients}", f"--advertise-client-urls={clients}", peers)
        return clients

    def _start_server(self, store):
        folder, port, token = self.processes.folder, free_port(), secrets.token_hex()
        checked("openssl", "genrsa", "-out", folder / "accounts.key")
        (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
        server = self._start(
            "kube-apiserver", f"--etcd-servers={store}", f"--secure-port={port}", "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none", "--cert-dir=.",
            "--token-auth-file=tokens.csv", "--service-cluster-ip-range=10.96.0.0/24",
            "--service-account-key-file=accounts.key", "--service-account-signing-key-file=accounts.key",
            "--service-account-issuer=own",
        )  # fmt: skip
        trust = f"--certificate-authority={folder / 'apiserver.crt'}"
        self.kubectl("config", "set-cluster", "own", f"--server=https://127.0.0.1:{port}", trust)
        self.kubectl("config", "set-credentials", "admin", f"--token={token}")
        self.kubectl("config", "set-context", "own", "--cluster=own", "--user=admin")
        self.kubectl("config", "use-context", "own")

        def is_ready():
            assert server.popen.poll() is None, server.log[-4000:]
            return (
                subprocess.run([*self.command, "get", "--raw=/readyz"], capture_output=True).returncode == 0
            )

        wait_until(is_ready, "the API server", timeout=180)

    def kubectl(self, *words):
        return checked(*self.command, *words)

    def objects(self, kinds):
        return json.loads(self.kubectl("get", kinds, "--output=json"))["items"]


def test_the_pods_are_admitted_under_the_restricted_standard(processes, tmp_path):
    plane = ControlPlane(processes, tmp_path / "kubeconfig")
    plane.kubectl("label", "namespace", "default", "pod-security.kubernetes.io/enforce=restricted")
    desk = Desk(tmp_path / "desk")
    settings = f'export HOME="$PWD" KUBECONFIG={plane.kubeconfig} PATH={plane.command[0].parent}:$PATH\n'
    assert "Warning" not in desk.shell(settings + text_of("kubernetes"))

    wait_until(lambda: len(plane.objects("pods")) == 51, "a pod for each party", timeout=180)
    owners = Counter(pod["metadata"]["ownerReferences"][0]["kind"] for pod in plane.objects("pods"))
    assert owners == {"Job": 1, "ReplicaSet": 50}
    others = plane.objects("networkpolicies,persistentvolumeclaims,secrets,services")
    ours = Counter(each["kind"] for each in others if each["metadata"]["name"].startswith("dgdmax-"))
    assert ours == dict.fromkeys(["NetworkPolicy", "PersistentVolumeClaim", "Secret", "Service"], 51)
    with pytest.raises(AssertionError, match="violates PodSecurity"):
        plane.kubectl("run", "unrestricted", "--image=any")
