"""Running jobs on local processes or on a Dask cluster. Both yield each job's record as soon as it ends."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from lastmile.annealing.monitor import Progress
from lastmile.annealing.waiting import as_finished
from lastmile.study.cluster import connected
from lastmile.study.sweeps.shipping import Job, Packed, Record, run_job

Records = Generator[tuple[Job, Record], None, None]
_SERVE = "from lastmile.study.sweeps.shipping import serve; serve()"


def on_processes(jobs: list[Job], inputs: Mapping[str, Packed], workers: int) -> Records:
    """Each job has a process of its own: in a pool, one that ran out of memory would end the others."""
    children: list[subprocess.Popen[bytes]] = []
    starting = threading.Lock()
    stopped = threading.Event()
    # A child that is killed cannot remove its copy of the inputs, and on Windows every stop is a kill.
    copies = tempfile.TemporaryDirectory(prefix="lastmile-", ignore_cleanup_errors=True)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": copies.name}

    def run(job: Job) -> Record:
        with starting:
            if stopped.is_set():
                return {}
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=environment,
                **_deaf_to_ctrl_c(),
            )
            children.append(child)
        out, err = child.communicate(pickle.dumps((job, [inputs[digest] for digest in job.inputs])))
        if child.returncode == 0:
            return json.loads(out.splitlines()[-1])
        cause = (
            err.decode(errors="replace").strip().rpartition("\n")[2] or "if memory ran out, lower --workers"
        )
        return {"error": f"its process ended with status {child.returncode}: {cause}"}

    with copies, ThreadPoolExecutor(workers) as threads:
        try:
            running = {threads.submit(run, job): job for job in jobs}
            for future in as_finished(running):
                yield running[future], future.result()
        finally:
            with starting:
                stopped.set()
                for child in children:
                    child.terminate()


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """Arguments of `Popen` for a child that misses Ctrl-C, on which it would hand in a plan cut short."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def on_cluster(jobs: list[Job], inputs: Mapping[str, Packed], address: str, say: Progress) -> Records:
    """Inputs travel as tasks rather than as scattered data, so the scheduler can replace a lost worker's."""
    with connected(address) as client:
        import distributed

        if not client.nthreads():
            say(f"waiting for a worker to join {address}")
        needed = {digest for job in jobs for digest in job.inputs}
        shipped = {digest: client.submit(pickle.loads, pickle.dumps(inputs[digest])) for digest in needed}
        running = {
            client.submit(run_job, job, *(shipped[digest] for digest in job.inputs), pure=False): job
            for job in jobs
        }
        for future in distributed.as_completed(running, loop=client.loop):
            try:
                record = future.result()
            except distributed.KilledWorker:
                record = {
                    "error": "each worker that ran it died; if memory ran out, raise their --memory-limit"
                }
            except Exception as error:
                record = {"error": f"the cluster could not run it: {type(error).__name__}: {error}"}
            yield running[future], record
