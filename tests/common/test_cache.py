"""The cache itself, and the progress display. tests/test_cached_steps.py has the steps."""

import contextlib
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from archie_bayes.common import cache, progress
from archie_bayes.common.cache import cached, cached_entry, digest
from archie_bayes.common.locks import claim
from archie_bayes.reading.files import read_bytes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ARCHIE_BAYES_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "work"


def with_attrs(table, **attrs):
    table.attrs = attrs
    return table


def test_values_that_differ_have_different_digests():
    long = np.arange(5000.0)
    values = [
        *(1, 1.0, "1", True, None, b"1", [1], (1,), [[1]], [1, 2], [2, 1], [[1], 2], [[1, 2]]),
        *({1}, {1, 2}, {"1"}),
        *({"a": 1, "b": 2}, {"b": 2, "a": 1}, ["a", "b"], ["ab"], 0.1, np.nextafter(0.1, 1)),
        *(long, long.reshape(2, -1), long.astype("f4"), np.where(long == 2500, 0, long)),
        *(pd.DataFrame({name: cells}) for name in "ab" for cells in ([1, 2], ["1", "2"])),
        pd.DataFrame({"a": [1, 2]}, index=[1, 0]),
        with_attrs(pd.DataFrame({"a": [1, 2]}), unit="ft"),
        *(xr.Dataset({"a": (dim, [1], {"unit": unit})}) for dim in "xy" for unit in ("m", "ft")),
        *(partial(digest, 1), partial(digest, value=1), partial(cached, 1)),
    ]
    assert len({digest(each) for each in values}) == len(values)
    assert digest(pd.DataFrame({"a": [long[3]]})) == digest(pd.DataFrame({"a": [3.0]}))


@pytest.mark.parametrize("opaque", [object(), lambda: 0, with_attrs])
def test_a_key_that_cannot_be_seen_whole_is_not_cached(opaque):
    assert [cached([opaque], lambda k=k: k) for k in range(2)] == [0, 1]


@pytest.mark.parametrize("name", ["value", "checks", "well"])
@pytest.mark.parametrize("damage", ["bit", "cut", "gone"])
def test_a_damaged_entry_is_computed_again(tmp_path, folder, name, damage):
    def compute(number):
        (tmp_path / "well").write_text("sums")
        return np.full(100, number), tmp_path / "well"

    cached_entry([], partial(compute, 1.0), files=tmp_path)
    (tmp_path / "well").unlink()
    (path,) = folder.glob(f"*/{name}")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.unlink()
    if damage != "gone":
        path.write_bytes(content if damage == "bit" else content[:2])
    assert cached_entry([], partial(compute, 2.0), files=tmp_path).value[0].tolist() == [2.0] * 100
    values, well = cached_entry([], partial(compute, 3.0), files=tmp_path / "elsewhere").value
    assert (values[0], well.parent.name, well.read_text()) == (2.0, "elsewhere", "sums")


def test_work_is_named_by_the_content_that_it_read(tmp_path):
    def edited_before_and_after():
        path.write_text("new")
        content = read_bytes(path)
        path.write_text("old")
        return content

    (path := tmp_path / "log").write_text("old")
    assert cached([], edited_before_and_after) == b"new"
    assert cached([], partial(read_bytes, path)) == b"old"
    path.write_text("new")
    assert cached([], pytest.fail) == b"new"


def test_work_that_saw_two_versions_of_a_file_is_not_kept(tmp_path):
    def torn():
        first = read_bytes(path)
        path.write_text("new")
        return first + read_bytes(path)

    (path := tmp_path / "log").write_text("old")
    assert cached_entry([], torn).name is cache.UNKNOWN
    assert cached([], torn) == b"newnew"
    path.write_text("old")
    assert cached([], bytes) == b""


def test_work_depends_on_the_files_of_the_cached_work_in_it(tmp_path):
    def inner():
        return cached(["inner"], partial(read_bytes, path))

    (path := tmp_path / "log").write_text("old")
    assert inner() == cached(["outer"], inner) == b"old"
    path.write_text("new")
    assert cached(["outer"], inner) == b"new"


def test_work_that_missed_a_file_is_done_again_when_it_is_there(tmp_path):
    def optional():
        with contextlib.suppress(ValueError):
            return read_bytes(tmp_path / "log")

    assert cached([], optional) is None
    (tmp_path / "log").write_text("here")
    assert cached([], optional) == b"here"


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "cache").write_text("")
    assert [cached([], lambda k=k: k) for k in range(2)] == [0, 1]


def test_what_was_used_last_stays_and_what_a_killed_run_left_goes(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 25_000)
    killed, live = folder / "tmpkilled", folder / "tmplive"
    for each in (killed, live):
        each.mkdir(parents=True)
        (each / "value").write_text("half")
    with claim(live):
        for key in "abac":
            cached([key], lambda: bytes(10_000))
            time.sleep(0.02)  # File times are coarse.
    assert (killed.exists(), live.exists()) == (False, True)
    assert [len(cached([key], bytes)) for key in "acb"] == [10_000, 10_000, 0]


def test_only_a_long_wait_is_shown_and_only_at_a_terminal(monkeypatch, capsys):
    def shown(seconds):
        monkeypatch.setattr(progress, "QUIET_SECONDS", seconds)
        with progress.showing_progress():
            for _ in progress.track(range(2), "Counting", 2):
                time.sleep(0.2)
        return capsys.readouterr()

    assert shown(0) == ("", "")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "Counting" not in shown(60).err
    out, err = shown(0)
    assert (out, "Counting" in err, "50%" in err) == ("", True, True)
