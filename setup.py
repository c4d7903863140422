"""Builds the Cython kernel and maps the source folders to their import packages.

RAILEXPRESS_BUILD=checked turns bounds checks and internal assertions on; RAILEXPRESS_BUILD=asan adds
AddressSanitizer to that. With CYTHON_CACHE_DIR, builds of the same sources share the C++ that Cython writes.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

ROOTS = {
    "railexpress": "service",
    "railexpress_core": "core_ext",
    "railexpress_client": "clients/python",
}
CORE = Path("core_ext/railexpress_core")
HEADERS = sorted(CORE.rglob("*.h"))
BUILD = os.environ.get("RAILEXPRESS_BUILD", "release")
if BUILD not in ("release", "checked", "asan"):
    sys.exit(f"RAILEXPRESS_BUILD is {BUILD!r}; it must be release, checked or asan")
CHECKED = BUILD != "release"

# Fused multiply-add rounds differently, and a plan must not depend on the CPU that made it.
compile_flags = ["-std=c++17", "-ffp-contract=off", "-fno-math-errno"]
compile_flags += ["-O1", "-g1", "-D_GLIBCXX_ASSERTIONS"] if CHECKED else ["-O3", "-g0"]
link_flags = ["-fsanitize=address"] if BUILD == "asan" else []

extensions = [
    Extension(
        ".".join(source.relative_to(CORE.parent).with_suffix("").parts),
        [str(source)],
        language="c++",
        include_dirs=[str(folder) for folder in sorted({header.parent for header in HEADERS})],
        depends=[str(header) for header in HEADERS],
        define_macros=[("RAILEXPRESS_CHECKED", str(int(CHECKED)))],
        extra_compile_args=compile_flags + link_flags,
        extra_link_args=link_flags,
    )
    for source in sorted(CORE.rglob("*.pyx"))
]
# Cython's own support code is half of each module, so it is compiled once and shared. It cannot be C++.
shared = Extension(
    "railexpress_core._cyutility", [str(CORE / "_cyutility.c")], extra_compile_args=["-O2", "-g0"]
)

setup(
    packages=[
        package
        for name, root in ROOTS.items()
        for package in find_namespace_packages(root, include=[name, f"{name}.*"])
    ],
    package_dir={name: f"{root}/{name}" for name, root in ROOTS.items()},
    include_package_data=True,
    ext_modules=cythonize(
        [shared, *extensions],
        build_dir=f"build/cython-{BUILD}",
        cache="CYTHON_CACHE_DIR" in os.environ,
        include_path=["core_ext"],
        shared_utility_qualified_name=shared.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "show_performance_hints": False,
        },
    ),
    options={"build": {"build_base": f"build/{BUILD}"}, "build_ext": {"parallel": os.cpu_count()}},
)
