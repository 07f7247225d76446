"""Each source is compiled twice: by NVRTC for a real architecture, and by g++ to be run."""

import ctypes
import hashlib
import os
import re
import subprocess
from functools import cache
from importlib.metadata import files
from pathlib import Path

from filelock import FileLock

HERE = Path(__file__).parent
CACHE = HERE / "__pycache__" / "kernels"
_GCC = "g++", "-std=c++17", "-O1", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", f"-I{HERE}"
_TRAPS = "-fsanitize=alignment,bounds,shift-exponent,integer-divide-by-zero"
_RACE_HOOKS = (
    "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0",
    "--param=tsan-distinguish-volatile=1", "-nodefaultlibs",
)  # fmt: skip
_DYNAMIC_SHARED = re.compile(r"extern __shared__ (?:__align__\(\d+\) )?([\w ]+) (\w+)\[\];")
_KERNEL = re.compile(r"Compiling entry function '(\w+)'.*?Used (\d+) registers([^\n]*)", re.DOTALL)


class CompileException(Exception):
    pass


def _cached(suffix, inputs, build):
    CACHE.mkdir(parents=True, exist_ok=True)
    path = CACHE / (hashlib.sha256(repr(inputs).encode()).hexdigest()[:24] + suffix)
    with FileLock(f"{path}.lock"):
        if not path.exists():
            build(draft := path.with_suffix(".draft"))
            os.replace(draft, path)
    return path


def _library(text, *flags):
    def build(path):
        command = *_GCC, *flags, "-x", "c++", "-", "-o", path
        done = subprocess.run(command, input=text, text=True, capture_output=True)
        if done.returncode:
            raise CompileException(done.stderr)

    headers = [header.read_text() for header in sorted(HERE.glob("*.h"))]
    return str(_cached(".so", (text, flags, headers), build))


@cache
def scheduler():
    library = ctypes.PyDLL(_library((HERE / "scheduler.cpp").read_text()), ctypes.RTLD_GLOBAL)
    library.launch.restype = ctypes.c_char_p
    return library


def for_the_host(source, names, architecture, finds_races):
    scheduler()
    source = _DYNAMIC_SHARED.sub(r"\1 *const \2 = (\1 *)emulator::dynamic_shared;", source)
    exports = "".join(f"\nEXPORT({name})" for name in names)
    flags = _TRAPS, "-fsanitize-undefined-trap-on-error", "-fno-strict-aliasing", "-fno-gnu-unique"
    flags += _RACE_HOOKS if finds_races else ()
    text = f'#define __CUDA_ARCH__ {architecture}0\n#include "device.h"\n{source}{exports}'
    return ctypes.PyDLL(_library(text, *flags))


@cache
def _nvrtc():
    libraries = {f.name: f.locate() for f in files("nvidia-cuda-nvrtc") if ".alt." not in f.name}
    builtins = next(path for name, path in libraries.items() if "builtins.so" in name)
    ctypes.CDLL(str(builtins), ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(str(libraries["libnvrtc.so.13"]))


def for_a_card(source, options, architecture):
    """What the assembler reports: registers, shared memory and spills."""
    # The two in the middle are those that CuPy adds.
    options = *options, "-ftz=true", "--device-as-default-execution-space"
    options = *options, f"-arch=sm_{architecture}", "--ptxas-options=-v", "--no-cache"

    def build(path):
        nvrtc, program, size = _nvrtc(), ctypes.c_void_p(), ctypes.c_size_t()
        nvrtc.nvrtcCreateProgram(
            ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None
        )
        words = (ctypes.c_char_p * len(options))(*map(str.encode, options))
        failed = nvrtc.nvrtcCompileProgram(program, len(options), words)
        nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
        nvrtc.nvrtcGetProgramLog(program, log := ctypes.create_string_buffer(size.value))
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
        if failed:
            raise CompileException(log.value.decode())
        path.write_bytes(log.value)

    return _cached(".log", (source, options), build).read_text()


def resources(report):
    """The registers of a thread and the static shared bytes of a block, for each kernel."""
    return {
        name: (int(registers), sum(map(int, re.findall(r"(\d+) bytes smem", rest))))
        for name, registers, rest in _KERNEL.findall(report)
    }
