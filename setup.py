"""Build the Cython extensions; everything else is declared in pyproject.toml.

With SPARSESTAT_SANITIZE=1 they check every index and run under GCC's sanitisers; see .ci/sanitize.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CORE = Path("sparsestat", "_core")
KERNELS = CORE / "base"
# -fopenmp-simd honours `omp simd` without linking a threading runtime. Python's own flags define signed
# overflow, which slows loops and would hide it from the sanitiser.
# Floating-point traps would keep comparisons from vectorising.
GCC_FLAGS = [
    "-O2",
    "-g0",
    "-ftree-vectorize",
    "-fopenmp-simd",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-wrapv",
]
FLAGS = ["/O2"] if sys.platform == "win32" else GCC_FLAGS
CHECKED = os.environ.get("SPARSESTAT_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
CHECKED_FLAGS = [*FLAGS, *SANITIZERS, "-O1", "-g1", "-fno-omit-frame-pointer"]
OPTIONS = {
    "extra_compile_args": CHECKED_FLAGS if CHECKED else FLAGS,
    "extra_link_args": SANITIZERS if CHECKED else [],
}
# Cython's memoryview code is compiled once, into this module, rather than into each extension.
RUNTIME = "sparsestat._core._cyutility"
CORES = os.cpu_count() or 1


class ParallelBuild(build_ext):
    """An editable install makes the command afresh, and so would lose an option that was set from outside."""

    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or CORES


def extensions():
    declared = [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            **OPTIONS,
        )
        for source in sorted(CORE.rglob("*.pyx"))
    ]
    declared.append(Extension(RUNTIME, [(CORE / "_cyutility.c").as_posix()], **OPTIONS))
    translated = cythonize(
        declared,
        build_dir="build/cython",
        # Where processes are spawned and not forked, each would run the build backend again.
        nthreads=CORES if sys.platform == "linux" else 0,
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": CHECKED,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": not CHECKED,
        },
    )
    # Cython knows which extensions include simd.h, but not what that includes.
    headers = [header.as_posix() for header in sorted(KERNELS.glob("*.h"))]
    for extension in translated:
        if any(name.endswith("simd.h") for name in extension.depends):
            extension.depends = headers
    return translated


if __name__ == "__main__":
    setup(
        packages=[*find_packages(include=["sparsestat", "sparsestat.*"]), "sparsestat._data"],
        ext_modules=extensions(),
        cmdclass={"build_ext": ParallelBuild},
    )
