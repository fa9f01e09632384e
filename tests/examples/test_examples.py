import hashlib
import socket

import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.examples import writing as examples
from archie_bayes.reading.maps.surfaces import read_surface
from tests.downloads import serving, serving_volve
from tests.test_running import VOLVE


@pytest.fixture
def served(tmp_path):
    with serving(tmp_path / "host") as folder:
        yield folder


def test_a_download_is_kept_only_if_its_checksum_matches(served, tmp_path):
    (served / "a b.las").write_bytes(b"log")
    file = {"source": "a b.las", "sha256": hashlib.sha256(b"log").hexdigest()}
    examples.download({"w/a.las": file}, tmp_path)
    assert (tmp_path / "w" / "a.las").read_bytes() == b"log"
    with pytest.raises(ab.InputError, match="checksum"):
        examples.download({"b.las": file | {"sha256": "0" * 64}}, tmp_path)
    assert not (tmp_path / "b.las").exists()


def test_offline_is_one_clear_message(tmp_path, monkeypatch, cli):
    with socket.socket() as ours:  # Bound and not listening, so it refuses.
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setattr(examples, "HOST", f"http://127.0.0.1:{ours.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        ran = cli("example", "volve", tmp_path / "volve")
    assert ran.code == 2
    assert "online" in ran.err
    assert not (tmp_path / "volve" / "study.toml").exists()


@pytest.mark.slow
def test_the_volve_example_runs(shared, tmp_path, cli):
    with serving_volve(shared, tmp_path / "host"):
        ran = cli("example", "volve", tmp_path / "volve")
    assert (ran.code, "Equinor" in ran.out) == (0, True)
    for name, theirs in (("top", "hugin_top.irap"), ("base", "hugin_base.gri")):
        ours = read_surface(tmp_path / "volve" / "maps" / f"hugin_{name}.irap")
        expected = read_surface(shared / "volve" / "maps" / theirs)
        assert ours.frame == expected.frame
        np.testing.assert_allclose(ours.values, expected.values, atol=0.01)
    summary = ab.run(tmp_path / "volve" / "study.toml", draws=200).summary()
    # The rock inside the outline above 3025 m and above 3200 m.
    assert 149.6e6 < summary["zones"]["Hugin"]["grv"]["p50"] < 184.9e6
    wells = summary["wells"]
    assert "F-TIDAL BAR" in str(wells["15/9-F-4"]["facies"])
    for name, (expected, _) in VOLVE.items():
        assert wells[name]["zones"]["Hugin"]["gross"]["q50"] == approx(expected[0], rel=0.01)


def test_an_example_never_overwrites(tmp_path):
    study = ab.write_example("simulated", tmp_path)
    study.write_text("mine")
    with pytest.raises(ab.InputError, match="exists and differs"):
        ab.write_example("simulated", tmp_path)
    assert study.read_text() == "mine"
