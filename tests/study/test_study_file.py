import copy
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import archie_bayes as ab
from archie_bayes.common.notices import messages
from tests.support import DATA, exact_study, uniform_log, well_entry, without_logs

TEMPLATE = (DATA / "simulated" / "study.toml").read_text(encoding="utf-8")
scalars = st.one_of(
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=6),
    st.sampled_from(
        ["normal", "Upper", "SIM-1", "plugs.csv", "tops.csv", "oil", "joint", 0, 1, -1]
    ),
)
keys = st.sampled_from(["dist", "mean", "sd", "low", "high", "file", "name", "area", "depth", "x"])
values = st.recursive(
    scalars, lambda v: st.lists(v, max_size=3) | st.dictionaries(keys, v), max_leaves=4
)
many = settings(max_examples=150, suppress_health_check=list(HealthCheck))


def places(value, path=()):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    return [
        place for key, child in children for place in [(*path, key), *places(child, (*path, key))]
    ]


def edited(study, path, value):
    study = parent = copy.deepcopy(study)
    for key in path[:-1]:
        parent = parent[key]
    if value is None:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return study


def works_or_refuses(action):
    try:
        assert action() is not None
    except ab.InputError as error:
        assert len(str(error)) > 20


@pytest.mark.slow
@many
@given(st.sampled_from(places(tomllib.loads(TEMPLATE))), st.none() | values)
def test_any_value_anywhere_is_parsed_or_refused(monkeypatch, path, value):
    monkeypatch.chdir(DATA / "simulated")
    works_or_refuses(lambda: without_logs(edited(tomllib.loads(TEMPLATE), path, value)))


@many
@given(st.integers(0, len(TEMPLATE)), st.binary(max_size=6))
def test_any_damage_to_the_text_is_parsed_or_refused(tmp_path, at, damage):
    text = TEMPLATE.encode()
    (tmp_path / "study.toml").write_bytes(text[:at] + damage + text[at + 2 :])
    works_or_refuses(lambda: without_logs(tmp_path / "study.toml"))


@pytest.fixture
def full_study(tmp_path):
    spread = {"dist": "normal", "mean": 2, "sd": 0.1}
    return exact_study(
        tmp_path,
        draws=20,
        parameters={"a": 1, "m": spread, "n": 2, "n_prime": 1.5, "ln_bi": 1},
        errors={"scale": 1, "correlation_length": 2, "rt_well": 0.1, "porosity_noise": 0.01},
        water={"rw": 0.05, "rw_temperature": 20},
        temperature={"value": 80, "depth": 1000, "gradient": 0.03},
        cutoffs={"porosity": 0.1, "sw": 0.6},
        zones={"All": {"area": spread, "bo": 1.2, "recovery": 0.3, "contact": 1015}},
        percentiles=[99],
    )


@pytest.mark.slow
@many
@given(st.data(), st.floats() | st.sampled_from([0, 1, -1, 1e-12, 1e12, 0.999, 100]))
def test_any_number_runs_or_is_refused(full_study, data, number):
    path = data.draw(
        st.sampled_from([p for p in places(full_study) if p[0] not in ("wells", "draws")])
    )
    works_or_refuses(lambda: repr(ab.run(edited(full_study, path, number))))


def test_all_faults_come_together(tmp_path, cli):
    (tmp_path / "study.toml").write_text(
        'unit = "field"\ndraws = 9999999\n[water]\nrw = "0.05"\n'
        '[[wells]]\nname = "A"\nfiles = "a.las"'
    )
    ran = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert (ran.code, ran.out, ran.err.count("Error:")) == (2, "", 1)
    for part in (
        "study.toml has 4 errors",
        "Did you mean 'units'",
        "200000",
        "water.rw",
        "'a.las'",
    ):
        assert part in ran.err
    assert not (tmp_path / "out").exists()


def test_faults_in_logs_are_found_before_sampling(tmp_path, monkeypatch):
    monkeypatch.setattr("archie_bayes.electrical.study_laws.cached_fit", None)
    wells = [
        well_entry(tmp_path, "A", uniform_log().drop(columns="rt")),
        well_entry(tmp_path, "B", zones={"All": [2000, 2010]}),
    ]
    core = {"files": DATA / "simulated" / "plugs.csv"}
    with pytest.raises(ab.InputError, match=r"(?s)Well A.*rt.*Well B: zone All lies outside"):
        ab.run(exact_study(tmp_path, wells=wells, core=core))


def test_tops_from_a_table_match_across_punctuation(tmp_path):
    (tmp_path / "tops.csv").write_text("well,zone,top (m)\n15_9-F-12,Sand,1002\n15_9-F-12,End,1012")
    wells, zones = [well_entry(tmp_path, "15/9-F-12")], {}
    result = ab.run(exact_study(tmp_path, wells=wells, zones=zones, tops=tmp_path / "tops.csv"))
    assert result.summary()["wells"]["15/9-F-12"]["zones"]["Sand"]["gross"]["q50"] == 10
    assert "matched to '15_9-F-12'" in " ".join(result.details["decisions"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_as_windows_saves_it(tmp_path, encoding):
    well_entry(tmp_path)
    text = 'name = "Blåbær"\nparameters = {m=2, n=2}\nwater.rw = 0.05\n'
    text += 'wells = [{name="A", files="well0.csv"}]'
    (tmp_path / "study.toml").write_text(text, encoding=encoding, newline="\r\n")
    loaded = without_logs(tmp_path / "study.toml")
    assert loaded.study.name == "Blåbær"
    assert any("not UTF-8" in each for each in messages(loaded.record.notices)) == (
        encoding == "cp1252"
    )


def test_an_empty_model_file_is_not_taken_for_the_defaults(tmp_path):
    (tmp_path / "mine.toml").touch()
    with pytest.raises(ab.InputError, match="is empty"):
        ab.load_model(tmp_path / "mine.toml")
