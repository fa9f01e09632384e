"""Simulated core tables whose rows differ in kind, or whose headers change their meaning."""

import pytest
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading import identify, inspect_file, read_core, read_core_sw, read_routine_core
from archie_bayes.reading.core.capillary import read_capillary

PLUGS = [(1, 2000.0, 20, 100), (2, 2000.3, 15, 10), (3, 2000.7, 25, 400)]
MEASURED = "Porosity (%),Permeability (mD)"


def table(header, *patterns):
    rows = (
        pattern.format(n=n, d=d, below=d + 0.05, p=p, k=k, low=k / 2)
        for n, d, p, k in PLUGS
        for pattern in patterns
    )
    return "\n".join([header, *rows]) + "\n"


def with_column(name, *patterns):
    return table(f"Sample,Depth (m),{name},{MEASURED}", *patterns)


ORIENTED = with_column(
    "Orientation", "{n},{d},Horizontal,{p},{k}", "{n},{below},Vertical,{p},{low}"
)
STRESSED = with_column("Confining stress (psi)", "{n},{d},2400,{p},{low}", "{n},{d},800,{p},{k}")
MIXED = {
    "orientation": ORIENTED,
    "type": with_column("Type", "{n},{d},V,{p},{low}", "{n},{d},H,{p},{k}"),
    "only vertical marked": with_column("Dir", "{n},{d},,{p},{k}", "{n},{below},Vert.,{p},{low}"),
    "names": table(f"Sample,Depth (m),{MEASURED}", "{n},{d},{p},{k}", "{n}V,{below},{p},{low}"),
    "empty column": with_column("Orientation", "{n}H,{d},,{p},{k}", "{n}V,{below},,{p},{low}"),
    "stress": STRESSED,
    "stress in words": with_column("Condition", "{n},{d},NOB,{p},{low}", "{n},{d},Ambient,{p},{k}"),
    "named once": with_column("NCS_psi", "{n},{d},800,{p},{k}", ",,2400,{p},{low}"),
    "stress by depth": with_column("NOB (bar)", "{n},{d},{d},{p},{low}", "{n},{d},20,{p},{k}"),
    "no names": table(f"Depth (m),Stress,{MEASURED}", "{d},50,{p},{low}", "{d},0,{p},{k}"),
    "repeats": with_column("Run", "{n},{d},1,{p},{k}", "{n},{d},2,{p},{low}"),
    "marked repeats": table(f"Plug,Depth (m),{MEASURED}", "{n},{d},{p},{k}", "{n}R,{d},{p},{low}"),
}


@pytest.mark.parametrize("form", MIXED)
def test_each_horizontal_plug_counts_once(write, told, form):
    path = write(MIXED[form])
    plugs = read_routine_core(path)
    assert (plugs["permeability"].tolist(), identify(path)) == ([100, 10, 400], "routine_core")
    assert "`select`" in told(plugs)


@pytest.mark.parametrize(
    ("text", "select"),
    [
        (ORIENTED, {"orientation": "vertical"}),
        (STRESSED, {"stress": 2400}),
        (MIXED["named once"], {"NCS_psi": "2400"}),
        (MIXED["repeats"], {"Run": 2}),
    ],
)
def test_the_other_rows_can_be_chosen(write, text, select):
    found = inspect_file(write(text), select=select)
    assert (found["rows"], found["columns"]["permeability"]["max"]) == (3, 200)
    assert found["warnings"] == []


def test_rows_that_are_asked_for_are_pooled(write):
    assert len(read_routine_core(write(STRESSED), select={"stress": [800, 2400]})) == 6


def test_a_plug_may_have_a_row_for_each_measurement(write, told):
    plugs = read_routine_core(
        write(table(f"Plug,Depth (m),{MEASURED}", "{n},{d},{p},", "{n},{d},,{k}"))
    )
    assert (plugs["porosity"].count(), plugs["permeability"].count(), told(plugs)) == (3, 3, "")


def test_special_core_of_mixed_orientation_is_warned_of(write, told):
    text = table("Plug,Orientation,Porosity,FF", "{n}a,H,{p},30", "{n}b,V,{p},40")
    assert '--select "Orientation=H"' in told(read_core(write(text)))


@pytest.mark.parametrize(
    "ends",
    [
        "Top (m),Base (m)",
        "Top depth (m),Bottom depth (m)",
        "From (m),To",
        "Depth from,Depth to (m)",
    ],
)
def test_whole_core_lies_midway_between_its_top_and_its_base(write, ends):
    path = write(
        table(f"Sample,{ends},Porosity (%),Kmax (mD),K90 (mD)", "{n},{d},{below},{p},{k},1")
    )
    plugs = read_routine_core(path)
    assert plugs["depth"].tolist() == approx([2000.025, 2000.325, 2000.725], abs=1e-6)
    assert (plugs["permeability"].tolist(), identify(path)) == ([100, 10, 400], "routine_core")
    path = write(f"{ends},Sw\n2000,2000.4,0.2\n")
    assert (read_core_sw(path)["depth"][0], identify(path)) == (approx(2000.2), "core_sw")


def test_averages_over_zones_are_no_core(write):
    assert identify(write(f"Zone,Top,Base,{MEASURED}\nA,2000,2050,20,100\n")) != "routine_core"


def test_core_sw_as_a_share_of_the_bulk_volume(write, told):
    plugs = read_routine_core(write("Depth (m),Porosity (%),Sw (% BV)\n2000,20,5\n2001,10,0.5\n"))
    assert (plugs["sw"].tolist(), "bulk volume" in told(plugs)) == (approx([0.25, 0.05]), True)
    with pytest.raises(InputError, match="share of the pore volume"):
        read_core_sw(write("Depth (m),Sw (% bulk)\n2000,5\n"))


def mercury(header, pattern, title=""):
    """A plug of 20% porosity whose Sw falls to 0.9, 0.4 and 0.05."""
    steps = [(10, 10, 10), (100, 60, 50), (1000, 95, 35)]
    rows = (f"A,50,20,{pc}," + pattern.format(pv=s, bv=s / 5, f=s / 500, d=d) for pc, s, d in steps)
    return "\n".join([f"{title}Sample,Perm (mD),Porosity (%),Pc (psi),{header}", *rows]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        mercury("Hg saturation (% bulk volume)", "{bv}"),
        mercury("Shg (frac BV)", "{f}"),
        mercury("Bulk volume occupied (%)", "{bv}"),
        mercury("Hg saturation", "{bv}", "Saturations in % of bulk volume\n"),
        mercury("Hg saturation (% BV),Hg saturation (% PV)", "{bv},{pv}"),
        mercury("Incremental Hg saturation (%),Cumulative Hg saturation (%)", "{d},{pv}"),
        mercury("Hg saturation (incremental),Hg saturation (cumulative)", "{d},{pv}"),
        mercury("Cumulative intrusion (mL/g),Cum. Hg Sat (% PV)", "{f},{pv}"),
    ],
)
def test_mercury_fills_the_same_share_of_the_pores(write, text):
    path = write(text)
    assert (read_capillary(path)["sw"].tolist(), identify(path)) == (
        approx([0.9, 0.4, 0.05]),
        "capillary",
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mercury("Cumulative intrusion (mL/g)", "{f}"), "is a volume"),
        (mercury("Hg saturation (incremental)", "{d}"), "recognised as sw"),
        (mercury("Hg saturation (% BV)", "{bv}").replace("Porosity", "Length"), "no porosity"),
    ],
)
def test_mercury_that_gives_no_saturation_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_capillary(write(text))


def test_an_injection_pressure_is_no_stress(write, told):
    text = "Plug,Perm (mD),Pressure (psi),Sw\nA,5,1,0.9\nA,5,9,0.4\nB,8,1,0.8\nB,8,9,0.3\n"
    assert told(read_capillary(write(text))) == ""
