"""What a card was made with, since other software or another processor may round differently."""

import platform
from importlib.metadata import version

from llvmlite import binding
from threadpoolctl import threadpool_info

from bikeshare_env import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "gymnasium", "highspy")


def versions() -> dict[str, str]:
    ours = {"bikeshare-env": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def machine() -> dict[str, str]:
    """The processor, and each loaded BLAS with the kernel that it chose for that processor."""
    loaded = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    keys = "internal_api", "version", "architecture"
    names = {" ".join(str(pool[key]) for key in keys if pool.get(key)) for pool in loaded}
    return {
        "processor": f"{platform.machine()} {binding.get_host_cpu_name()}",
        "blas": ", ".join(sorted(names)) or "the system's",
    }
