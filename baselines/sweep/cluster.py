"""Running cells on a Dask cluster, whose workers need not share a disk."""

import multiprocessing
import pickle
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import cloudpickle
from distributed import Client, KilledWorker, as_completed

from bikeshare_env import __version__
from bikeshare_env.baselines.sweep.grid import Cell, Inputs
from bikeshare_env.baselines.sweep.runner import Failure, Outcome, Runner, lost
from bikeshare_env.errors import InputError

_CONNECT_SECONDS = 10


def run_on_cluster(
    inputs: Inputs, address: str, timeout: float | None, cells: Sequence[Cell]
) -> Iterator[tuple[Cell, Outcome]]:
    """Yield each cell with its outcome, as it finishes. Dask reruns a lost worker's cells."""
    if not cells:
        return
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        _check_installed(client, address)
        entrants = {cell.entrant.name: cell.entrant for cell in cells}
        digests = {name: entrant.code_digest() for name, entrant in entrants.items()}
        modules = filter(None, (entrant.module() for entrant in entrants.values()))
        for file in {module.origin for module in modules if module.parent == ""}:
            if file and Path(file).suffix == ".py":
                client.upload_file(file)
        with warnings.catch_warnings():
            # Scattered data dies with its workers. As a task, the scheduler can send it again.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(pickle.loads, cloudpickle.dumps(inputs), pure=False)
        futures = {
            client.submit(
                _run, shared, cell, __version__, digests[cell.entrant.name], timeout, pure=False
            ): cell
            for cell in cells
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                died = ChildProcessError("each worker that tried died")
                cell = futures[future]
                outcome = lost(died, f"playing seed {cell.seed} with", inputs, cell)
            except CancelledError:
                raise InputError(
                    f"lost the scheduler at {address}: run the same command again to go on"
                ) from None
            yield futures.pop(future), outcome


def _check_installed(client: Client, address: str) -> None:
    """Without the package, Dask itself fails with a page about unpickling."""
    # A function of the standard library can be sent to a machine that has nothing of ours.
    if client.run_on_scheduler(find_spec, "bikeshare_env") is None:
        raise InputError(f"the scheduler at {address} lacks bikeshare-env: install it there")
    if not client.nthreads():
        print(f"waiting for a worker to join {address}", file=sys.stderr)
        client.wait_for_workers(1)
    found = client.run(find_spec, "bikeshare_env")
    if lacking := sorted(worker for worker, module in found.items() if module is None):
        raise InputError(f"bikeshare-env must be installed on the workers at {', '.join(lacking)}")


def _run(
    inputs: Inputs, cell: Cell, version: str, code_digest: str, timeout: float | None = None
) -> Outcome:
    """A result is stored under the client's code, so a worker with other code may not make it."""
    if version != __version__:
        return Failure(f"a worker has bikeshare-env {__version__}, not {version}")
    if code_digest != cell.entrant.code_digest():
        return Failure("a worker lacks this policy's code, or has another version of it")
    if timeout:  # Only a process can be stopped, and a daemon, as Dask's are, may not start one.
        multiprocessing.current_process().daemon = False
    with closing(Runner(inputs, [cell], 1, timeout)) as runner:
        ((_, outcome),) = runner.play([cell])
    return outcome
