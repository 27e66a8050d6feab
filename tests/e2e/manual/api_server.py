"""A stand-in for Kubernetes' API server, which keeps what kubectl applies and starts nothing."""

import json
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import yaml

KINDS = {
    "v1": {
        "persistentvolumeclaims": "PersistentVolumeClaim",
        "secrets": "Secret",
        "services": "Service",
    },
    "apps/v1": {"deployments": "Deployment"},
    "batch/v1": {"jobs": "Job"},
    "networking.k8s.io/v1": {"networkpolicies": "NetworkPolicy"},
}


def discovery():
    """What a server says of its kinds, by path."""
    pages = {
        "/api": {"kind": "APIVersions", "versions": ["v1"]},
        "/apis": {"kind": "APIGroupList", "groups": []},
    }
    for version, kinds in KINDS.items():
        group = version.rpartition("/")[0]
        if group:
            only = {"groupVersion": version, "version": "v1"}
            pages["/apis"]["groups"].append({"name": group, "versions": [only], "preferredVersion": only})
        pages[f"/apis/{version}" if group else "/api/v1"] = {
            "kind": "APIResourceList",
            "groupVersion": version,
            "resources": [
                {"name": name, "kind": kind, "namespaced": True, "verbs": ["get", "patch"]}
                for name, kind in kinds.items()
            ],
        }
    return pages


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = urlsplit(self.path).path
        if path == "/openapi/v2":
            # With no schemas, kubectl leaves validation to the server.
            self.reply(b"", "application/octet-stream")
        elif page := discovery().get(path):
            self.reply(json.dumps(page).encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_PATCH(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.headers["Content-Type"] != "application/apply-patch+yaml":
            self.send_error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
            return
        self.server.applied.append(json.loads(body))
        self.reply(body)

    def reply(self, body, content_type="application/json"):
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class ApiServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.applied = []
        threading.Thread(target=self.serve_forever).start()

    def server_close(self):
        self.shutdown()
        super().server_close()

    def kubeconfig(self):
        return yaml.safe_dump(
            {
                "clusters": [{"name": "own", "cluster": {"server": f"http://127.0.0.1:{self.server_port}"}}],
                "contexts": [{"name": "own", "context": {"cluster": "own"}}],
                "current-context": "own",
            }
        )
