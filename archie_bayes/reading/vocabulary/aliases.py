"""The names under which columns and curves arrive.

Aliases are written in lower case without spaces or punctuation. A `|` separates ranks: a name of
an earlier rank beats one of a later rank, and two names of one rank tie. Depths are known by the
words in `headers.py`. A column that one kind of table alone has is declared with that kind.
"""

from dataclasses import dataclass, replace
from functools import cached_property


@dataclass(frozen=True)
class Column:
    """A column or curve that a reader looks for, under a standard name."""

    quantity: str  # a key of units.UNITS, or "text"
    aliases: str = ""
    qualified: bool = False  # whether more words may follow, as in "Porosity at 800 psi"
    minor: bool = False  # whether most studies do without it, so that a doubt is only a note
    references: tuple[str, ...] = ()  # those that it may have if it is a depth, best first
    sides: tuple[str, ...] = ("",)  # likewise
    fallback: str = ""  # what is assumed without it, told if a column in its unit is not read

    @cached_property
    def ranks(self) -> dict[str, int]:
        """Return each alias's rank, where 0 is the best."""
        tiers = enumerate(self.aliases.split("|"))
        return {alias: rank for rank, tier in reversed([*tiers]) for alias in tier.split()}


Vocabulary = dict[str, Column]


def minor(quantity: str, aliases: str) -> Column:
    """Declare a column that most studies do without, so that a problem in it is only a note."""
    return Column(quantity, aliases, minor=True)


def qualified(quantity: str, aliases: str) -> Column:
    """Declare a column whose name may have more words, as in "Porosity at 800 psi"."""
    return Column(quantity, aliases, qualified=True)


def combined(firsts: str, seconds: str, bare: bool = False) -> str:
    """Join each first word to each second one. If `bare`, list it alone too."""
    endings = [*seconds.split(), *[""] * bare]
    return " ".join(first + ending for first in firsts.split() for ending in endings)


WELL = Column(
    "text",
    "well wellname wellbore wellborename borehole скважина скв brønn pozo puits poço poco bohrung "
    "номерскважины nombredelpozo nomedopoço "
    "| wellid wellno wellnumber wellidentifier wlbname commonwellname holeid | uwi welluwi",
)
ZONE_NAMES = (
    "zone zonename зона пласт zona | formation formationname fm свита formación formacion "
    "formação formacao | reservoir horizon layer горизонт horizonte yacimiento reservatório"
)
PICK_NAME = Column(
    "text",
    f"{ZONE_NAMES} surface surfacename marker markername pick pickname horizonname topname "
    "formationtop lithostratunit stratigraphicunit stratigraphicalunit stratunit lsuname "
    "form topn маркер superficie marcador | name unit unitname member interval | top tops",
)
INCLINATION = (
    "holeangle inclination inc incl dev devi deviation зенит зенитныйугол inclinación inclinacion "
    "inclinação inclinacao desviación"
)
AZIMUTH = "azimuth bearing azi azim az hazi азимут azimut azimute"
ALONG_HOLE = ("md", "")
DEPTH = Column("length", references=ALONG_HOLE)
SAMPLE_DEPTH = replace(DEPTH, qualified=True)
TOP = replace(DEPTH, aliases="topt", sides=("top", ""))
BASE = replace(DEPTH, aliases="topb", sides=("base",))
TVD, TVDSS = Column("length", references=("tvd",)), Column("length", references=("tvdss",))
DATUM = Column(
    "length",
    "datum datumelevation welldatumvalue kb ekb rkb kbelevation kbelev kbe kellybushing rte "
    "rtelevation dfelevation rkbelevation rigelevation righeight elevationkb альтитуда | rt df",
)
_POROSITY = (
    "porosity phi por poro φ ø пористость кп коэффициентпористости porosität porosité porosidad "
    "porosidade"
)
_SW = (
    "sw swt watersaturation brinesaturation watersat кв водонасыщенность "
    "коэффициентводонасыщенности saturacióndeagua saturaciondeagua saturaçãodeágua "
    "saturacaodeagua | saturation saturación saturacion saturação"
)
_TEMPERATURE = Column(
    "temperature", "temperature temp ftemp ftem formationtemperature температура temperatura"
)

CORE: Vocabulary = {
    "plug": Column(
        "text",
        "plug plugid plugno plugnr plugnumber plugname coreplug "
        "| sample sampleid sampleno samplenr samplenumber samplename labsampleid specimen "
        "coresample образец номеробразца лабномеробразца probe muestra échantillon amostra "
        "| id",
    ),
    "well": WELL,
    "zone": Column("text", ZONE_NAMES),
    "depth": SAMPLE_DEPTH,
    "porosity": qualified(
        "fraction",
        f"{_POROSITY} porøsitet | phit phie cpor corepor coreporosity heliumporosity heporosity "
        "hepor phihe totalporosity effectiveporosity openporosity plugporosity",
    ),
    "formation_factor": qualified(
        "ratio",
        "formationfactor formationresistivityfactor resistivityfactor formfactor ff frf f rorw "
        "r0rw параметрпористости рп formationsfaktor factordeformación factordeformacion "
        "fatordeformação fatordeformacao относительноесопротивление | fr",
    ),
    "sw": qualified("fraction", _SW),
    "resistivity_index": qualified(
        "ratio",
        "resistivityindex formationresistivityindex resindex resistivityratio ri ir fri rtro "
        "rtr0 параметрнасыщения рн índicederesistividad indicederesistividad "
        "índicederesistividade indicederesistividade | i",
    ),
    "m": Column(
        "ratio",
        "m cementationexponent cementationfactor porosityexponent archiem mexp "
        "exponentedecementación exponentedecementacion expoentedecimentação показательцементации",
    ),
    "n": Column(
        "ratio",
        "n saturationexponent archien nexp exponentedesaturación exponentedesaturacion "
        "expoentedesaturação показательнасыщения",
    ),
    "ro": qualified(
        "resistivity",
        "ro r0 saturatedresistivity brinesaturatedresistivity saturatedrockresistivity "
        "| co c0 σo σ0 saturatedconductivity rockconductivity coreconductivity sampleconductivity",
    ),
    "rt": qualified("resistivity", "rt trueresistivity | ct σt trueconductivity"),
    "resistivity": Column(
        "resistivity",
        "resistivity rockresistivity sampleresistivity coreresistivity res уэс "
        "resistividad resistividade сопротивление",
    ),
    "rw": qualified(
        "resistivity",
        "rw brineresistivity waterresistivity resistivityofbrine resistivitybrine rbrine "
        "fluidresistivity уэсводы resistividaddelagua resistividadedaágua "
        "| cw σw brineconductivity waterconductivity fluidconductivity",
    ),
    "voltage": Column("voltage", "voltage voltagedrop potential potentialdifference | v e u"),
    "current": Column("current", "current amperage | i"),
    "resistance": Column("resistance", "resistance"),
    "diameter": Column("length", "diameter diam dia plugdiameter samplediameter | d"),
    "length": Column("length", "length len pluglength samplelength | l"),
    "qv": Column("charge", "qv"),
    "temperature": replace(
        _TEMPERATURE,
        aliases=f"{_TEMPERATURE.aliases} | {combined('test rock ro sample', 'temp temperature t')}",
    ),
    "rw_temperature": Column("temperature", combined("rw brine water cw", "temp temperature t")),
}
ELECTRICAL = "formation_factor resistivity_index resistivity m n ro rt voltage resistance"

CONDUCTIVITIES = "ct cild cond cidp cdep cd conductivity deepconductivity ик ik"

# The rock for which a porosity log reads true, and how a mnemonic's ending names it.
SCALES = {
    "limestone": "ls lim lime lst lm limestone",
    "sandstone": "ss san sand sst sandstone",
    "dolomite": "dol dolo dl dolomite",
}


def _on_scales(stems: str, **further: str) -> dict[str, str]:
    return {
        scale: " ".join([further[scale], *(a + b for a in stems.split() for b in ends.split())])
        for scale, ends in SCALES.items()
    }


NEUTRON_SCALES = _on_scales(
    "nphi tnph npor phin cnc np cn",
    limestone="nphl nprl",
    sandstone="nphs nprs",
    dolomite="nphd nprd",
)
DENSITY_SCALES = _on_scales(
    "dphi dpor dphz phid dp", limestone="dphl dprl", sandstone="dphs dprs", dolomite="dphd dprd"
)
FACIES_NAMES = "facies faciescode lithofacies electrofacies rocktype rrt фация fácies"
CORE_CURVES = ("core_porosity", "core_permeability", "core_sw", "core_grain_density")


LOG: Vocabulary = {
    "depth": DEPTH,
    "rt": Column(
        "resistivity",
        "rt rtrue trueresistivity rthrlt | rd rdep rdeep resd resdeep deepres deepresistivity "
        "ild lld rild rlld hlld idph at90 aht90 af90 ahf90 ao90 rt90 rla5 hdrs m2r9 m2rx "
        "рп уэсп resistividadprofunda resistividadeprofunda "
        f"| res resistivity уэс resistividad resistividade | бк bk | {CONDUCTIVITIES} "
        "| rh rhor resh horizontalresistivity | rh72 | rh54 | rh39",
    ),
    "porosity": Column(
        "fraction",
        f"{_POROSITY} phie phit phif pore port epor tpor effectiveporosity totalporosity pign",
    ),
    "vsh": Column(
        "fraction",
        "vsh vshale shalevolume кгл глинистость | vcl vclay vshgr vclgr clayvolume varcilla "
        "arcillosidad argilosidade",
    ),
    "gr": Column(
        "gamma",
        "gr gammaray gamma гк rayosgamma raiosgama "
        "| grc ecgr sgr hsgr gredtc grd gam gk rg | cgr hcgr",
    ),
    "rhob": Column(
        "density",
        "rhob bulkdensity | rhoz den zden dens density robb zdnc ггкп ggkp плотность "
        "densidad densidade",
    ),
    "nphi": Column(
        "fraction",
        "nphi neutronporosity | tnph npor neu cnc cncf phin neutron cnl cnpor neutrón "
        "neutrão водородосодержание | " + " | ".join(NEUTRON_SCALES.values()),
    ),
    "tvd": TVD,
    "tvdss": TVDSS,
    "temperature": _TEMPERATURE,
    "qv": Column("charge", "qv"),
    "swb": Column("fraction", "swb boundwatersaturation"),
    "sw": Column("fraction", "sw watersaturation | swt swe"),
    "dphi": minor(
        "fraction",
        "dphi densityporosity | dphz | dpor phid | pord porz dph | "
        + " | ".join(DENSITY_SCALES.values()),
    ),
    **{f"nphi_{scale}": minor("fraction", "") for scale in SCALES},
    "dt": minor("slowness", "dt sonic | dtc dtco | ac dt4p dtp dtln dt24 dtcomp deltat ак дт"),
    "rv": minor("resistivity", "rv rver rvert resv verticalresistivity | rv72 | rv54 | rv39"),
    "caliper": minor(
        "length", "cali caliper | cal hcal calx cals cal1 dcal c1 hd calibre кавернометрия дс"
    ),
    "bit_size": minor("length", "bs bitsize | bit bitsz"),
    "drho": minor("density", "drho densitycorrection | hdra zcor dcor denc drh rhoc"),
    "pef": minor("photoelectric", "pef photoelectricfactor | pe pefz pdpe peb"),
    "bad_hole": minor("flag", "badhole badholeflag flagbadhole bhflag badflag washoutflag | bhf"),
    "coal_flag": minor("flag", "coalflag flagcoal fcoal | coal"),
    "salt_flag": minor("flag", "saltflag flagsalt haliteflag fsalt | salt"),
    "facies": minor("code", f"facies | {FACIES_NAMES.removeprefix('facies ')}"),
    "permeability": minor(
        "permeability",
        "permeability perm klogh проницаемость кпр permeabilidad permeabilidade "
        "| klog kint ktim ksdr permh kh",
    ),
    "inclination": minor("angle", f"{INCLINATION} | hdev sdev devia"),
    "azimuth": minor("angle", f"{AZIMUTH} | hazim dazi"),
    "core_porosity": minor(
        "fraction", "coreporosity corepor corephi cpor cpore | porcore phicore cphi corephit"
    ),
    "core_permeability": minor(
        "permeability",
        "corepermeability coreperm corek cperm | ckhl | ckhg ckh ckha | kcore permcore corekh kair",
    ),
    "core_sw": minor("fraction", "coresw csw swcore deanstarksw"),
    "core_grain_density": minor(
        "density", "coregraindensity coregd cgd corerhog | graindensity gdcore rhogcore cden"
    ),
}
ROCK_CURVES = {"rt", "porosity", "vsh", "gr", "rhob", "nphi", "qv", "swb", "sw", "dphi", "dt"}

PLACE: Vocabulary = {
    "x": minor(
        "length",
        "x utmx utme utmew utmeasting xutm xcoord xcoordinate mapx "
        "| easting eastings grideasting mapeasting grideast",
    ),
    "y": minor(
        "length",
        "y utmy utmn utmns utmnorthing yutm ycoord ycoordinate mapy "
        "| northing northings gridnorthing mapnorthing gridnorth",
    ),
}

POINTS: Vocabulary = {
    "x": Column(
        "length",
        "x easting east xutme utmx xutm utme xcoord xcoordinate xeasting | lon longitude "
        "| cdpx pointx worldx xpos",
    ),
    "y": Column(
        "length",
        "y northing north yutmn utmy yutm utmn ycoord ycoordinate ynorthing | lat latitude "
        "| cdpy pointy worldy ypos",
    ),
    "z": Column("length", "z depth tvdss ztvdss zvalue elevation | value values sd | tvd pointz"),
    "part": Column("text", "part polyid polygon polygonid poly ring segid segment"),
    "id": minor("text", "id | fid objectid"),  # of a ring or of a point
    "name": minor(
        "text",
        "name | horizon horizonname surface formation zone layer polygonname "
        f"| {combined('licence license block lease permit field', 'name no id', bare=True)}",
    ),
    "point": minor(
        "text",
        "point pointid pointno pointnumber pt vertex vert vertexid vertexindex node no nr number "
        "index order",
    ),
    "inline": minor("text", "inline inl il iline line row"),
    "crossline": minor("text", "crossline xline crl xl trace cdp column col"),
}

_STRESSES = combined(
    "confining netconfining overburden netoverburden net neteffective effective sleeve applied",
    "stress pressure press",
)
# How a plug was cut or tested. Rows that differ in these are not one population.
CONDITIONS: Vocabulary = {
    "orientation": Column(
        "text", "orientation orient direction dir plugorientation sampleorientation plugdirection"
    ),
    "stress": Column(
        "text",
        combined(
            f"stress {_STRESSES} overburden confining pconf nob nobp ncs ncp obp nes pressure",
            "psi psig psia bar mpa kpa",
            bare=True,
        )
        + " condition conditions testcondition stresscondition",
    ),
    "repeat": Column(
        "text", "repeat replicate rep rerun run runno test testno measurement measurementno trial"
    ),
}
