"""Build the Cython extensions; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("sparsestat", "_core")
HEADERS = sorted(path.as_posix() for pattern in ("*.pxd", "*.h") for path in CORE.glob(pattern))
# -fopenmp-simd honours `omp simd` without linking a threading runtime.
GCC_FLAGS = ["-O2", "-g0", "-ftree-vectorize", "-fopenmp-simd", "-fno-math-errno"]
FLAGS = ["/O2"] if sys.platform == "win32" else GCC_FLAGS
# Cython's memoryview code is compiled once, into this module, rather than into each extension.
RUNTIME = "sparsestat._core._cyutility"

extensions = [
    Extension(
        f"sparsestat._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        depends=HEADERS,
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]
extensions.append(Extension(RUNTIME, [(CORE / "_cyutility.c").as_posix()], extra_compile_args=FLAGS))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
