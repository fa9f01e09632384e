"""The names under which columns and curves arrive.

Aliases are written in lower case without spaces or punctuation. A `|` separates ranks: a name of
an earlier rank beats one of a later rank, and two names of one rank tie.
"""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Field:
    quantity: str  # a key of units.UNITS, or "text"
    aliases: str
    qualified: bool = False  # whether more words may follow, as in "Porosity at 800 psi"
    minor: bool = False  # whether most studies do without it, so that a doubt is only a note

    @cached_property
    def ranks(self) -> dict[str, int]:
        tiers = enumerate(self.aliases.split("|"))
        return {alias: rank for rank, tier in tiers for alias in tier.split()}


Vocabulary = dict[str, Field]


def _minor(quantity: str, aliases: str) -> Field:
    return Field(quantity, aliases, minor=True)


def combined(firsts: str, seconds: str, bare: bool = False) -> str:
    """Each first word joined to each second one, and if `bare`, alone too."""
    endings = [*seconds.split(), *[""] * bare]
    return " ".join(first + ending for first in firsts.split() for ending in endings)


_WELL = Field(
    "text",
    "well wellname wellbore wellborename borehole скважина скв brønn pozo puits poço poco bohrung "
    "номерскважины nombredelpozo nomedopoço "
    "| wellid wellno wellnumber wellidentifier wlbname | uwi",
)
_ZONE_NAMES = (
    "zone zonename зона пласт zona | formation formationname fm свита formación formacion "
    "formação formacao | reservoir horizon layer горизонт horizonte yacimiento reservatório"
)
_INCLINATION = (
    "inclination inc incl dev devi deviation зенит зенитныйугол inclinación inclinacion "
    "inclinação inclinacao desviación"
)
_AZIMUTH = "azimuth azi azim az hazi азимут azimut azimute"
_MEASURED = (
    "md measureddepth depthmd mdepth dept depth глубина глуб глубинапостволу tiefe profondeur "
    "profundidad profundidadmedida profundidade profundidademedida prof dybde"
)
_SAMPLE_DEPTH = (
    f"{_MEASURED} sampledepth plugdepth глубинаотбора | coredepth logdepth drillersdepth"
)
# Whole core is listed from a top to a base.
SAMPLE_TOPS = "topdepth depthtop sampletop top from depthfrom fromdepth topmd mdtop intervaltop"
_SAMPLE_BASE = Field(
    "length",
    "base basedepth depthbase samplebase bottom bottomdepth depthbottom samplebottom bot botdepth "
    "to depthto todepth basemd mdbase bottommd intervalbase intervalbottom",
    minor=True,
)
_BELOW_RIG = "mdrkb mdkb mdrt mdbrt mddf"
_POROSITY = (
    "porosity phi por poro φ ø пористость кп коэффициентпористости porosität porosité porosidad "
    "porosidade"
)
_SW = (
    "sw swt watersaturation brinesaturation watersat кв водонасыщенность "
    "коэффициентводонасыщенности saturacióndeagua saturaciondeagua saturaçãodeágua "
    "saturacaodeagua | saturation saturación saturacion saturação"
)
_TVD = Field("length", "tvd trueverticaldepth verticaldepth tvdrkb tvdkb tvdrt tvdbrt depthtvd")
_TVDSS = Field("length", "tvdss sstvd tvdmsl subseadepth tvdsubsea depthtvdss")
_TEMPERATURE = Field(
    "temperature", "temperature temp ftemp ftem formationtemperature температура temperatura"
)

CORE: Vocabulary = {
    "plug": Field(
        "text",
        "plug plugid plugno plugnr plugnumber plugname coreplug "
        "| sample sampleid sampleno samplenr samplenumber samplename labsampleid specimen "
        "coresample образец номеробразца лабномеробразца probe muestra échantillon amostra "
        "| id",
    ),
    "well": _WELL,
    "zone": Field("text", _ZONE_NAMES),
    "depth": Field("length", _SAMPLE_DEPTH, qualified=True),
    "porosity": Field(
        "fraction",
        f"{_POROSITY} porøsitet | phit phie cpor corepor coreporosity heliumporosity heporosity "
        "hepor phihe totalporosity effectiveporosity openporosity plugporosity",
        qualified=True,
    ),
    "formation_factor": Field(
        "ratio",
        "formationfactor formationresistivityfactor resistivityfactor formfactor ff frf f rorw "
        "r0rw параметрпористости рп formationsfaktor factordeformación factordeformacion "
        "fatordeformação fatordeformacao относительноесопротивление | fr",
        qualified=True,
    ),
    "sw": Field("fraction", _SW, qualified=True),
    "resistivity_index": Field(
        "ratio",
        "resistivityindex formationresistivityindex resindex resistivityratio ri ir fri rtro "
        "rtr0 параметрнасыщения рн índicederesistividad indicederesistividad "
        "índicederesistividade indicederesistividade | i",
        qualified=True,
    ),
    "m": Field(
        "ratio",
        "m cementationexponent cementationfactor porosityexponent archiem mexp "
        "exponentedecementación exponentedecementacion expoentedecimentação показательцементации",
    ),
    "n": Field(
        "ratio",
        "n saturationexponent archien nexp exponentedesaturación exponentedesaturacion "
        "expoentedesaturação показательнасыщения",
    ),
    "ro": Field(
        "resistivity",
        "ro r0 saturatedresistivity brinesaturatedresistivity saturatedrockresistivity",
        qualified=True,
    ),
    "rt": Field("resistivity", "rt trueresistivity", qualified=True),
    "resistivity": Field(
        "resistivity",
        "resistivity rockresistivity sampleresistivity coreresistivity res уэс "
        "resistividad resistividade сопротивление",
    ),
    "rw": Field(
        "resistivity",
        "rw brineresistivity waterresistivity resistivityofbrine resistivitybrine rbrine "
        "fluidresistivity уэсводы resistividaddelagua resistividadedaágua",
        qualified=True,
    ),
    "voltage": Field("voltage", "voltage voltagedrop potential potentialdifference | v e u"),
    "current": Field("current", "current amperage | i"),
    "resistance": Field("resistance", "resistance"),
    "diameter": Field("length", "diameter diam dia plugdiameter samplediameter | d"),
    "length": Field("length", "length len pluglength samplelength | l"),
    "qv": Field("charge", "qv"),
    "temperature": _TEMPERATURE,
}

CONDUCTIVITIES = "ct cild cond cidp cdep cd conductivity deepconductivity ик ik"

# The rock for which a porosity log reads true, and how a mnemonic's ending names it.
SCALES = {
    "limestone": "ls lim lime lst lm limestone",
    "sandstone": "ss san sand sst sandstone",
    "dolomite": "dol dolo dl dolomite",
}


def _on_scales(stems: str, **own: str) -> dict[str, str]:
    return {
        scale: " ".join([own[scale], *(a + b for a in stems.split() for b in ends.split())])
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
    "depth": Field("length", f"{_MEASURED} tdep dep"),
    "rt": Field(
        "resistivity",
        "rt rtrue trueresistivity rthrlt | rd rdep rdeep resd resdeep deepres deepresistivity "
        "ild lld rild rlld hlld idph at90 aht90 af90 ahf90 ao90 rt90 rla5 hdrs m2r9 m2rx "
        "рп уэсп resistividadprofunda resistividadeprofunda "
        f"| res resistivity уэс resistividad resistividade | бк bk | {CONDUCTIVITIES}",
    ),
    "porosity": Field(
        "fraction",
        f"{_POROSITY} phie phit phif pore port epor tpor effectiveporosity totalporosity pign",
    ),
    "vsh": Field(
        "fraction",
        "vsh vshale shalevolume кгл глинистость | vcl vclay vshgr vclgr clayvolume varcilla "
        "arcillosidad argilosidade",
    ),
    "gr": Field(
        "gamma",
        "gr gammaray gamma гк rayosgamma raiosgama "
        "| grc ecgr sgr hsgr gredtc grd gam gk rg | cgr hcgr",
    ),
    "rhob": Field(
        "density",
        "rhob bulkdensity | rhoz den zden dens density robb zdnc ггкп ggkp плотность "
        "densidad densidade",
    ),
    "nphi": Field(
        "fraction",
        "nphi neutronporosity | tnph npor neu cnc cncf phin neutron cnl cnpor neutrón "
        "neutrão водородосодержание | " + " | ".join(NEUTRON_SCALES.values()),
    ),
    "tvd": _TVD,
    "tvdss": _TVDSS,
    "temperature": _TEMPERATURE,
    "qv": Field("charge", "qv"),
    "swb": Field("fraction", "swb boundwatersaturation"),
    "sw": Field("fraction", "sw watersaturation | swt swe"),
    "dphi": _minor(
        "fraction",
        "dphi densityporosity | dphz | dpor phid | pord porz dph | "
        + " | ".join(DENSITY_SCALES.values()),
    ),
    **{f"nphi_{scale}": _minor("fraction", "") for scale in SCALES},
    "dt": _minor("slowness", "dt sonic | dtc dtco | ac dt4p dtp dtln dt24 dtcomp deltat ак дт"),
    "caliper": _minor(
        "length", "cali caliper | cal hcal calx cals cal1 dcal c1 hd calibre кавернометрия дс"
    ),
    "bit_size": _minor("length", "bs bitsize | bit bitsz"),
    "drho": _minor("density", "drho densitycorrection | hdra zcor dcor denc drh rhoc"),
    "pef": _minor("photoelectric", "pef photoelectricfactor | pe pefz pdpe peb"),
    "bad_hole": _minor("flag", "badhole badholeflag flagbadhole bhflag badflag washoutflag | bhf"),
    "coal_flag": _minor("flag", "coalflag flagcoal fcoal | coal"),
    "salt_flag": _minor("flag", "saltflag flagsalt haliteflag fsalt | salt"),
    "facies": _minor("code", f"facies | {FACIES_NAMES.removeprefix('facies ')}"),
    "permeability": _minor(
        "permeability",
        "permeability perm klogh проницаемость кпр permeabilidad permeabilidade "
        "| klog kint ktim ksdr permh kh",
    ),
    "inclination": _minor("angle", f"{_INCLINATION} | hdev sdev devia"),
    "azimuth": _minor("angle", f"{_AZIMUTH} | hazim dazi"),
    "core_porosity": _minor(
        "fraction", "coreporosity corepor corephi cpor cpore | porcore phicore cphi corephit"
    ),
    "core_permeability": _minor(
        "permeability",
        "corepermeability coreperm corek cperm | ckhl | ckhg ckh ckha | kcore permcore corekh kair",
    ),
    "core_sw": _minor("fraction", "coresw csw swcore deanstarksw"),
    "core_grain_density": _minor(
        "density", "coregraindensity coregd cgd corerhog | graindensity gdcore rhogcore cden"
    ),
}
LOG_TABLE: Vocabulary = {**LOG, "well": _WELL}

_PLACE: Vocabulary = {
    "x": _minor(
        "length",
        "x utmx utme utmew utmeasting xutm xcoord xcoordinate mapx "
        "| easting eastings grideasting mapeasting grideast",
    ),
    "y": _minor(
        "length",
        "y utmy utmn utmns utmnorthing yutm ycoord ycoordinate mapy "
        "| northing northings gridnorthing mapnorthing gridnorth",
    ),
}

SURVEY: Vocabulary = {
    "well": _WELL,
    "depth": Field("length", f"{_MEASURED} measdepth surveydepth | {_BELOW_RIG}"),
    "inclination": Field("angle", f"{_INCLINATION} drift угол | angle"),
    # Maps are on grid north. No choice among azimuths moves a vertical depth.
    "azimuth": Field(
        "angle",
        "azimgn azimuthgn azimuthgrid azimgrid azigrid gridazimuth gridazi "
        f"| {_AZIMUTH} | azimtn trueazimuth direction",
        qualified=True,
        minor=True,
    ),
    "tvd": _TVD,
    "tvdss": Field("length", f"{_TVDSS.aliases} | z"),
    **_PLACE,
    "east": _minor("length", "dx xoffset offsetx eastoffset ewoffset ew eastwest localeast | east"),
    "north": _minor(
        "length", "dy yoffset offsety northoffset nsoffset ns northsouth localnorth | north"
    ),
}

TOPS: Vocabulary = {
    "well": Field("text", _WELL.aliases.removesuffix("| uwi")),
    "uwi": _minor("text", "uwi uniquewellidentifier uniquewellid | api apinumber apino apinum"),
    "zone": Field(
        "text",
        f"{_ZONE_NAMES} surface surfacename marker markername pick pickname horizonname topname "
        "formationtop lithostratunit stratigraphicunit stratigraphicalunit stratunit lsuname "
        "form topn маркер superficie marcador | name unit unitname member interval | top tops",
    ),
    "top": Field(
        "length",
        "top tops topmd mdtop topdepth depthtop from topt lsutopdepth кровля tope topo cima desde "
        f"| {_MEASURED} pickdepth pickmd | {_BELOW_RIG}",
    ),
    "base": Field(
        "length",
        "base basemd mdbase basedepth depthbase bottom bottommd bottomdepth to topb "
        "lsubottomdepth подошва fondo hasta",
    ),
    "tvd": _minor("length", _TVD.aliases),
    "tvdss": _minor("length", f"{_TVDSS.aliases} | z subsea elevation"),
    **_PLACE,
    "type": _minor("text", "type picktype markertype topbase tipo тип | level rank lsulevel"),
    "flag": _minor("text", "qlf qualifier flag | quality"),
    "entry": _minor("ratio", "obs obsno observation observationnumber occurrence"),
}

WELL_HEADS: Vocabulary = {
    "well": Field("text", f"{_WELL.aliases} api name"),
    "x": _minor("length", f"surfacex wellheadx xsurface surfaceeasting {_PLACE['x'].aliases}"),
    "y": _minor("length", f"surfacey wellheady ysurface surfacenorthing {_PLACE['y'].aliases}"),
    "datum": Field(
        "length",
        "datum datumelevation welldatumvalue kb ekb rkb kbelevation kbelev elevationkb "
        "kellybushing rte rtelevation dfelevation альтитуда",
    ),
}

CORE_SW: Vocabulary = {
    "well": _WELL,
    "depth": Field("length", f"{_SAMPLE_DEPTH} | {SAMPLE_TOPS}", qualified=True),
    "base": _SAMPLE_BASE,
    "sw": Field("fraction", f"coresw deanstarksw {_SW}", qualified=True),
}

AREA_DEPTH: Vocabulary = {
    "depth": Field(
        "length",
        "tvdss sstvd subseadepth depthtvdss | depth tvd contour глубина profundidad profundidade",
    ),
    "area": Field("area", "area toparea areatop площадь área"),
    "base_area": Field("area", "basearea areabase bottomarea areabottom"),
}

POINTS: Vocabulary = {
    "x": Field(
        "length",
        "x easting east xutme utmx xutm utme xcoord xcoordinate xeasting | lon longitude "
        "| cdpx pointx worldx xpos",
    ),
    "y": Field(
        "length",
        "y northing north yutmn utmy yutm utmn ycoord ycoordinate ynorthing | lat latitude "
        "| cdpy pointy worldy ypos",
    ),
    "z": Field("length", "z depth tvdss ztvdss zvalue elevation | value values sd | tvd pointz"),
    "part": Field("text", "part polyid polygon polygonid poly ring segid segment"),
    "id": _minor("text", "id | fid objectid"),  # of a ring or of a point
    "name": _minor("text", "name | horizon horizonname surface formation zone layer polygonname"),
    "point": _minor(
        "text",
        "point pointid pointno pointnumber pt vertex vert vertexid vertexindex node no nr number "
        "index order",
    ),
    "inline": _minor("text", "inline inl il iline line row"),
    "crossline": _minor("text", "crossline xline crl xl trace cdp column col"),
}

_STRESSES = combined(
    "confining netconfining overburden netoverburden net neteffective effective sleeve applied",
    "stress pressure press",
)
# How a plug was cut or tested. Rows that differ in these are not one population.
CONDITIONS: Vocabulary = {
    "orientation": Field(
        "text", "orientation orient direction dir plugorientation sampleorientation plugdirection"
    ),
    "stress": Field(
        "text",
        combined(
            f"stress {_STRESSES} overburden confining pconf nob nobp ncs ncp obp nes pressure",
            "psi psig psia bar mpa kpa",
            bare=True,
        )
        + " condition conditions testcondition stresscondition",
    ),
    "repeat": Field(
        "text", "repeat replicate rep rerun run runno test testno measurement measurementno trial"
    ),
}
