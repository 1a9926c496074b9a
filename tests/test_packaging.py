import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def test_every_package_and_data_file_is_listed_for_the_wheel():
    for top, folder in SETUP["package-dir"].items():
        files = [file for file in (ROOT / folder).rglob("*.*") if "__pycache__" not in file.parts]
        assert files
        for file in files:
            inside = file.relative_to(ROOT / folder)
            if file.suffix == ".py":
                assert ".".join([top, *inside.parent.parts]) in SETUP["packages"]
            else:
                assert any(inside.match(pattern) for pattern in SETUP["package-data"][top]), file
