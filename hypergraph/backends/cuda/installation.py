"""CuPy, its compiler and the driver: what is refused when one of them cannot serve."""

from typing import Any

from hypergraph.support.checks import InputError

_INSTALL = 'pip install ".[cuda]" in the hyperbias folder (".[cuda12]" if the driver is before 580)'
# pip repairs no file. CuPy's builds overwrite each other, and one may load the other's compiler.
_ANEW = "new virtual environment"
_REINSTALL = f"make a {_ANEW} and run {_INSTALL}"
# Older ones make relocatable code of kernels whose blocks run together. That needs a library
# which they do not find among CUDA 12's wheels, and BP with wide numbers exceeds its registers.
_OLDEST_CUPY = 14, 2
_OLDEST_ARCHITECTURE = 75  # that CUDA 13 compiles for


def refusal(cause: str, remedy: str) -> InputError:
    return InputError(f"the device cuda cannot be used: {cause}. {remedy}, or use the device cpu")


def gist(error: Exception) -> str:
    """One line of it. A compiler's warnings may come before its error."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip("= ")] or [repr(error)]
    return next((line for line in lines if "error:" in line), lines[0])


def _unwritable(error: OSError) -> InputError:
    remedy = "Set CUPY_CACHE_DIR to a folder that can be written"
    return refusal(f"CuPy cannot store its kernels ({gist(error)})", remedy)


def failed_build(file: str, card: str, error: Exception) -> InputError:
    if isinstance(error, OSError):
        return _unwritable(error)
    cause = f"CuPy cannot build {file} for the {card} ({gist(error)})"
    return refusal(cause, f"Check nvidia-smi, or {_REINSTALL}")


def load_cupy() -> Any:
    try:
        import cupy
    except (ImportError, OSError) as error:
        # The import makes the kernels' folder. A library that does not load sets no filename.
        if isinstance(error, OSError) and error.filename is not None:
            raise _unwritable(error) from None
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            remedy = f"Run {_INSTALL}, in a {_ANEW} if this one has had CuPy"
            raise refusal("CuPy is not installed", remedy) from None
        raise refusal(
            f"CuPy does not load ({gist(error)})", f"In a {_ANEW}, run {_INSTALL}"
        ) from None
    return cupy


def count_gpus() -> int:
    """At least 1: where no GPU can be used, the InputError says why."""
    runtime = load_cupy().cuda.runtime
    try:
        return int(runtime.getDeviceCount())
    except RuntimeError as error:
        cause = gist(error)
    if not runtime.driverGetVersion():
        raise refusal("there is no NVIDIA driver", "Install one")
    if "InsufficientDriver" in cause:
        raise refusal("the driver is too old for this CuPy", f"Update it, or {_REINSTALL}")
    raise refusal(f"no GPU is visible ({cause})", "Check nvidia-smi and CUDA_VISIBLE_DEVICES")


def check_versions(card: str, architecture: int) -> None:
    """CuPy and its compiler must be able to build every kernel for this card."""
    cupy = load_cupy()
    if architecture < _OLDEST_ARCHITECTURE:
        raise refusal(f"the {card} is too old", "Take one of compute capability 7.5 or later")
    if tuple(map(int, cupy.__version__.split(".")[:2])) < _OLDEST_CUPY:
        oldest = ".".join(map(str, _OLDEST_CUPY))
        raise refusal(
            f"CuPy {cupy.__version__} is older than {oldest}", f"Upgrade it, or {_REINSTALL}"
        )
    try:
        (major, minor), known = cupy.cuda.nvrtc.getVersion(), cupy.cuda.nvrtc.getSupportedArchs()
    except ImportError, OSError, RuntimeError:
        raise refusal("CuPy finds no compiler (NVRTC)", f"Run {_INSTALL}") from None
    # For a newer card CuPy builds for the newest that it knows, which runs only in that generation.
    built = min(architecture, max(known))
    if built not in known or built // 10 != architecture // 10:
        raise refusal(
            f"the {card} is too new for the compiler, NVRTC {major}.{minor}",
            f'Run pip install --upgrade "cuda-toolkit[cudart,nvrtc]=={major}.*"',
        )
