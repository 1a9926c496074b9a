"""Typical figures for each kind of cell, for what a datasheet leaves out."""

from typing import Literal, NamedTuple

TechnologyName = Literal["mono-si", "multi-si", "hit", "cdte", "cigs", "a-si"]


class Technology(NamedTuple):
    cell_voc: float  # V, of one junction
    ideality: float
    bandgap: float  # eV

    def junctions(self, voc: float, cells: int | None) -> int:
        """Junctions in series: the stated count, unless Voc shows that it means something else.

        Datasheets count half-cut cells twice and tandem cells once.
        """
        if cells is not None and 0.65 < voc / cells / self.cell_voc < 1.45:
            return cells
        return max(1, round(voc / self.cell_voc))


TECHNOLOGIES: dict[TechnologyName, Technology] = {
    "mono-si": Technology(cell_voc=0.63, ideality=1.1, bandgap=1.12),
    "multi-si": Technology(cell_voc=0.62, ideality=1.1, bandgap=1.12),
    "hit": Technology(cell_voc=0.72, ideality=1.2, bandgap=1.12),
    "cdte": Technology(cell_voc=0.82, ideality=1.5, bandgap=1.475),
    "cigs": Technology(cell_voc=0.62, ideality=1.4, bandgap=1.15),
    "a-si": Technology(cell_voc=0.85, ideality=1.8, bandgap=1.7),
}
