"""Declares the native extensions. Everything else is in pyproject.toml."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

# tests/checked_copy.sh names the sanitizers' flags here. They also turn Cython's bounds checks on.
SANITIZERS = os.environ.get("LVWFST_SANITIZERS", "").split()
CHECKED = bool(SANITIZERS)
# Line numbers are all that a sanitizer's report needs, and more would double the time of the build.
FLAGS = ["-Og", "-g1", *SANITIZERS] if CHECKED else ["-O3", "-g0"]
EXTRA_SOURCES = {"lvwfst/base/_simd.pyx": sorted(glob("csrc/base/simd/*.cc"))}


def headers_of(source):
    """Narrows what an edit rebuilds: the layers below the search do not include its headers or the compiler's."""
    headers = sorted(glob("csrc/**/*.h", recursive=True))
    foreign = [layer for layer in ("search", "compiler", "lattice", "g2p") if f"/{layer}/" not in source]
    return [header for header in headers if header.split("/")[1] not in foreign]


extensions = [
    Extension(
        source.removesuffix(".pyx").replace("/", "."),
        [source, *EXTRA_SOURCES.get(source, [])],
        language="c++",
        include_dirs=["csrc"],
        depends=headers_of(source),
        extra_compile_args=["-std=c++17", "-pthread", *FLAGS],
        extra_link_args=["-pthread", *SANITIZERS],
    )
    for source in sorted(glob("lvwfst/**/*.pyx", recursive=True))
]
# Cython's code for memoryviews is half of a small extension, so it is built once for all of them.
utility = Extension("lvwfst._cython_utility", [], extra_compile_args=FLAGS, extra_link_args=SANITIZERS)

setup(
    ext_modules=cythonize(
        [utility, *extensions],
        build_dir="build",
        shared_utility_qualified_name=utility.name,
        compiler_directives={"boundscheck": CHECKED, "wraparound": False, "cdivision": True, "language_level": 3},
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
