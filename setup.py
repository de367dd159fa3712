"""Build the Cython extensions; everything else is declared in pyproject.toml.

With SPARSESTAT_SANITIZE=1 they check every index and run under GCC's sanitisers; see .ci/sanitize.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("sparsestat", "_core")
HEADERS = sorted(path.as_posix() for pattern in ("*.pxd", "*.h") for path in CORE.glob(pattern))
# -fopenmp-simd honours `omp simd` without linking a threading runtime. Python's own flags define signed
# overflow, which slows loops and would hide it from the sanitiser.
GCC_FLAGS = ["-O2", "-g0", "-ftree-vectorize", "-fopenmp-simd", "-fno-math-errno", "-fno-wrapv"]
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

extensions = [
    Extension(
        f"sparsestat._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        depends=HEADERS,
        **OPTIONS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]
extensions.append(Extension(RUNTIME, [(CORE / "_cyutility.c").as_posix()], **OPTIONS))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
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
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
