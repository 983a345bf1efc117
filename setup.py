"""Maps the top-level folders onto the one package `bdoa`. The metadata is in pyproject.toml."""

from setuptools import find_packages, setup

FOLDERS = {
    "bdoa": "core",
    "bdoa.envs": "envs",
    "bdoa.agents": "agents",
    "bdoa.baselines": "baselines",
    "bdoa.experiments": "experiments",
}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{sub}" for name, folder in FOLDERS.items() for sub in find_packages(folder)),
    ],
)
