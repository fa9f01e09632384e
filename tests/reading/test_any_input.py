"""Whatever a file holds, a reader gives a result or an InputError, and says nothing itself."""

import json
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archie_bayes import reading
from archie_bayes.common.errors import InputError

TABLES = {
    "read_core": [
        "well,plug,depth,phi,F,Sw,RI,m,n,stage",
        "plug,phi (%),Sw,Rt,Ro,Rw",
        "Sw,V,current,D (cm),L (cm),Rw,phi",
        "phi,resistivity,Sw,Rw",
    ],
    "read_well": ["depth,RT,PHIE,VSH,TVD,RHOB", "MD (ft),ILD,LLD,TVDSS", "TVD,RT,TEMP"],
    "read_survey": ["MD,Inc,Azi", "well,MD,TVD,Inc,TVDSS", "MD,TVDSS"],
    "read_tops": ["well,zone,top,base", "top,depth"],
    "read_core_sw": ["depth,Sw,well"],
    "read_area_depth": ["depth,area (km2),base area"],
}
LAS = (
    "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nSTRT.M 1 :\nSTOP.M 3 :\nNULL. -999.25 :\nWELL. A : WELL\n"
    "~C\nDEPT.M :\nRT.OHMM :\nPHIE.% :\nTVD.M :\n~A\n1 10 20 1\n2 -999.25 10 2\n3 30 15 3\n"
)
ODD = ["", "", "-", "n/a", "A", "Mean", "0", "-1", "1,5", "1e308", "1e-320", "inf", "-999.25", "%"]
plausible = st.sampled_from(["1", "1", "0.2", "0.5", "2", "3", "25", "100", "999.25"])
cells = st.one_of(plausible, plausible, plausible, st.sampled_from(ODD), st.text(max_size=3))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "file.txt"


def attempt(reader, path):
    with warnings.catch_warnings(action="error"):
        reading.identify(path)
        with suppress(InputError):
            json.dumps(reading.inspect_file(path), allow_nan=False)
        try:
            frame = getattr(reading, reader)(path)
        except InputError as error:
            assert path.name in str(error)
            return
        json.dumps(frame.attrs, allow_nan=False)
        assert len(frame) and isinstance(frame.index, pd.RangeIndex)
        if reader == "read_well":
            assert (np.diff(frame["depth"]) > 0).all()
            assert np.isfinite(frame[["tvd", "tvdss"]]).all(axis=None)
        if reader == "read_core":
            pd.testing.assert_frame_equal(reading.read_core(frame), frame)


@pytest.mark.slow
@pytest.mark.parametrize("reader", TABLES)
@settings(max_examples=80)
@given(data=st.data())
def test_any_cells_under_known_headers(path, reader, data):
    header = data.draw(st.sampled_from(TABLES[reader])).split(",")
    row = st.lists(cells, min_size=len(header), max_size=len(header))
    rows = [header, *data.draw(st.lists(row, max_size=6))]
    delimiter = data.draw(st.sampled_from(",;\t "))
    path.write_bytes("\n".join(map(delimiter.join, rows)).encode())
    attempt(reader, path)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(LAS)), st.integers(0, 9), cells), max_size=4))
def test_any_damage_to_a_las_file(path, edits):
    text = LAS
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    path.write_bytes(text.encode())
    attempt("read_well", path)


@given(
    st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"~V\n"]), st.binary()
)
def test_any_bytes(path, start, rest):
    path.write_bytes(start + rest)
    attempt("read_core", path)
    attempt("read_well", path)
