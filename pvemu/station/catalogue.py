"""What a front end may offer the user: the drivers, and the instruments that can be found."""

from pathlib import Path

from pvemu.drivers.commands.catalogue import all_families, family_names, load_family, user_folder
from pvemu.drivers.links.visa import list_addresses


def driver_names() -> list[str]:
    """Those for supplies that can be read."""
    return sorted(name for name, family in all_families()[0].items() if family.kind == "supply")


def list_drivers() -> tuple[dict[str, str], Path]:
    """Each driver's title, and the user's folder. Raises for a definition that cannot be read."""
    return {name: load_family(name).name for name in family_names()}, user_folder()


def scan_for_instruments() -> list[str]:
    """Addresses that VISA can find. This broadcasts, so only a user's click may call it."""
    return list_addresses()
