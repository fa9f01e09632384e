"""The study file's keys on depth maps. Lengths are in the study's units."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from archie_bayes.settings.toml_file import Section

DEPTH_SD_SHARE, DEPTH_RANGE_METRES = 0.005, 2000.0
"""The default depth error: its sd as a share of the top's mean depth, and its range."""
THICKNESS_SD_SHARE, THICKNESS_RANGE_METRES = 0.1, 1000.0
PICK_SD_METRES = 1.0
PROPERTY_RANGE_METRES = 2000.0

Length = Annotated[float, Field(ge=0, le=1e4, strict=True)]
Range = Annotated[float, Field(ge=1, le=1e7, strict=True)]


class MapFile(Section):
    file: str
    units: dict[str, str] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    columns: dict[str, str | int] | None = None
    select: dict[str, object] | None = None


class SurfaceFile(MapFile):
    nulls: list[float] | None = None


_named = BeforeValidator(lambda raw: {"file": raw} if isinstance(raw, str) else raw)
Boundary = Annotated[MapFile, _named]
SurfaceMap = Annotated[SurfaceFile, _named]


class MapError(Section):
    """A Gaussian field with a spherical covariance."""

    sd: (
        Annotated[
            Annotated[Length, Tag("number")] | Annotated[SurfaceMap, Tag("map")],
            Discriminator(lambda raw: "map" if isinstance(raw, str | dict | MapFile) else "number"),
        ]
        | None
    ) = None
    """The sd, or a map of it. 0 leaves the map as it is, untied. Unit: m or ft."""
    range: Range | None = None
    """The distance beyond which errors are independent. Unit: m or ft."""


class MapKeys(Section):
    """The keys of a zone whose rock comes from maps."""

    top_surface: SurfaceMap | None = None
    """A geometry: the depth map of the top. It needs a contact, and a base or `thickness`."""
    base_surface: SurfaceMap | None = None
    """The depth map of the base. If the two grids differ, the finer is used."""
    boundary: Boundary | None = None
    """Only rock inside this outline counts. Default: the rock that joins the wells' hydrocarbon."""
    depth_error: MapError | None = None
    """Moves top and base together. Default: sd 0.5% of the mean depth, range 2,000 m."""
    thickness_error: MapError | None = None
    """Moves `base_surface` alone. Default: sd 10% of the mean thickness, range 1,000 m."""
    pick_error: Length | None = None
    """The sd of a pick's own depth. Unit: m or ft. Default: 1 m."""
    property_range: Range | None = None
    """The prior distance at which wells' rock is independent. Unit: m or ft. Default: 2,000 m."""
    undefined_nodes: Literal["no_rock"] | None = None
    """Accepts gaps in the map inside the boundary, as at faults. Otherwise over 1% is refused."""

    def check_map_keys(self, has_thickness: bool, has_contact: bool) -> None:
        if self.top_surface is None:
            for key in MapKeys.model_fields:
                if getattr(self, key) is not None:
                    raise ValueError(f"`{key}` goes with top_surface")
        elif has_thickness == (self.base_surface is not None):
            raise ValueError("top_surface needs either a base_surface or the zone's `thickness`")
        elif self.thickness_error and has_thickness:
            raise ValueError(
                "thickness_error goes with base_surface. Give `thickness` a distribution instead"
            )
        elif not has_contact:
            raise ValueError("top_surface needs a fluid `contact` or a free_water_level")
