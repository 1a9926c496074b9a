"""Typical figures for each kind of cell, for what a datasheet leaves out."""

from typing import Literal, NamedTuple

TechnologyName = Literal["mono-si", "multi-si", "hit", "cdte", "cigs", "a-si"]

_SILICON = 1.12


class Technology(NamedTuple):
    cell_voc: float  # V, of one junction
    ideality: float
    bandgap: float  # eV
    # Weak light; docs/profiles.md says which modules these three were chosen from.
    voc_ideality: float  # sets how fast Voc falls with the light
    efficiency_200: float  # at 200 W/m², as a share of that at 1000 W/m²
    leak_exponent: float  # how much of the loss is left for weaker light still

    @property
    def crystalline(self) -> bool:
        return self.bandgap == _SILICON

    def junctions(self, voc: float, cells: int | None) -> int:
        """Junctions in series: the stated count, unless Voc shows that it means something else.

        Datasheets count half-cut cells twice and tandem cells once.
        """
        if cells is not None and 0.65 < voc / cells / self.cell_voc < 1.45:
            return cells
        return max(1, round(voc / self.cell_voc))


TECHNOLOGIES: dict[TechnologyName, Technology] = {
    "mono-si": Technology(0.63, 1.1, _SILICON, 1.1, 0.96, 0.6),
    "multi-si": Technology(0.62, 1.1, _SILICON, 1.25, 0.91, 0.6),
    "hit": Technology(0.72, 1.2, _SILICON, 1.1, 0.965, 0.6),
    "cdte": Technology(0.82, 1.5, 1.475, 1.3, 0.93, 0.9),
    "cigs": Technology(0.62, 1.4, 1.15, 1.6, 0.84, 0.9),
    "a-si": Technology(0.85, 1.8, 1.7, 1.9, 0.86, 0.6),
}
