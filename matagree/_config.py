"""Facts about this installation, for builds that depend on it and for bug reports."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from matagree._errors import InputError
from matagree._runtime.blas import blas_libraries
from matagree._runtime.machine import available_cores


def get_include() -> str:
    """The folder in which Cython finds `matagree/cython_api.pxd`.

    Returns
    -------
    str
        For `cythonize(..., include_path=[matagree.get_include()])`. The C compiler and the linker need nothing.

    Examples
    --------
    >>> import pathlib
    >>> import matagree as ma
    >>> pathlib.Path(ma.get_include(), "matagree", "cython_api.pxd").is_file()
    True
    """
    return str(Path(__file__).absolute().parents[1])


def show_config() -> None:
    """Print the build, the instruction set in use and those available, and the BLAS.

    The environment variable MATAGREE_SIMD, set to "portable", "avx2" or "avx512", forces an instruction set.

    Examples
    --------
    >>> import matagree as ma
    >>> ma.show_config()  # doctest: +ELLIPSIS
    matagree ...
      instruction set ...
    """
    import numpy
    import scipy

    from matagree import __version__
    from matagree._kernels.build import DESCRIPTION
    from matagree._kernels.isa import AVAILABLE
    from matagree._results.report import Report

    facts = [
        ("installed in", str(Path(__file__).parent)),
        ("built by", DESCRIPTION),
        ("Python", f"{platform.python_version()} on {sys.platform}, {platform.machine()}"),
        ("libraries", f"NumPy {numpy.__version__}, SciPy {scipy.__version__}"),
        ("instruction set", _instruction_set()),
        ("available sets", ", ".join(AVAILABLE)),
        ("cores", str(available_cores())),
        *(("BLAS", library) for library in _blas_lines()),
    ]
    print(Report(f"matagree {__version__}", facts).text())


def _instruction_set() -> str:
    from matagree._kernels.isa import NAMES, current_isa

    try:
        name = NAMES[current_isa()]
    except InputError as error:  # this report is where a user looks for the cause
        return f"none: {error}"
    return f"{name} (forced by MATAGREE_SIMD)" if os.environ.get("MATAGREE_SIMD", "").strip() else name


def _blas_lines() -> list[str]:
    import_module("scipy.linalg")  # SciPy may bring a BLAS of its own
    found = [
        f"{each.internal_api} {each.version}, threads: {each.get_num_threads()} ({Path(each.filepath).name})"
        for each in blas_libraries()
    ]
    return found or ["none whose threads can be controlled"]
