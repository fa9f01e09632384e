"""A loopback server in place of the host that `example volve` downloads from."""

import hashlib
import threading
import tomllib
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from archie_bayes.examples import writing
from tests.support import DATA

# The published tables of surveys and of core are not at hand, so parts of them stand in.
PARTS = {"surveys.csv": "maps/surveys.csv", "19-A/routine_core.csv": "19-A/routine_core.csv"}
WHOLE = {f"maps/hugin_{name}.json": f"maps/source/{name}.json" for name in ("top", "base")}
WHOLE["F-4/facies.xlsx"] = "../facies/15_9-F-4_Facies.xlsx"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    folder.mkdir()
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder))
    with server, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        patch.setattr(writing, "HOST", f"http://127.0.0.1:{server.server_port}")
        patch.setenv("no_proxy", "127.0.0.1")
        try:
            yield folder
        finally:
            server.shutdown()


@contextmanager
def serving_volve(shared, folder):
    files = tomllib.loads((DATA / "volve" / "downloads.toml").read_text(encoding="utf-8"))
    with serving(folder), pytest.MonkeyPatch.context() as patch:
        for name, file in files.items():
            content = (shared / "volve" / (PARTS | WHOLE).get(name, name)).read_bytes()
            if name in PARTS:
                file["sha256"] = hashlib.sha256(content).hexdigest()
            (folder / file["source"]).parent.mkdir(parents=True, exist_ok=True)
            (folder / file["source"]).write_bytes(content)
        download = writing.download
        patch.setattr(writing, "download", lambda _, into: download(files, into))
        yield
