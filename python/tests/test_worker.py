"""The life of the worker's process. These tests watch it through Linux's /proc."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spamm
from models import assert_close, find_density, make_dense_chain, make_random
from spamm import _launch
from spamm._worker import use_worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


def find_pid():
    with use_worker() as worker:
        return worker.process.pid


def read_status(pid, field):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith(f"{field}:"))


def has_ended(pid):
    try:
        return read_status(pid, "State") == "Z"
    except OSError:
        return True


def freeze_worker_then(action):
    """Keeps the next call from ending, however fast the machine is, and acts while it waits."""
    pid = find_pid()
    os.kill(pid, signal.SIGSTOP)
    threading.Timer(0.2, action, [pid]).start()
    return pid


# The small matrix leaves the client waiting for the reply, and the large one in the middle of the request.
@pytest.mark.parametrize("n", [10, 400])
@pytest.mark.parametrize(
    ("action", "error"),
    [
        (lambda _: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT), KeyboardInterrupt),
        (lambda pid: os.kill(pid, signal.SIGKILL), spamm.WorkerError),
    ],
    ids=["Ctrl-C", "death"],
)
def test_a_call_that_is_cut_short_ends_the_work_and_keeps_the_solver(rng, n, action, error):
    fock, overlap = make_dense_chain(rng, n)
    # A job in the background of a shell script starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with spamm.DensitySolver(overlap=overlap, occupied=n // 2) as solver:
        solver.solve(fock)
        pid = freeze_worker_then(action)
        with pytest.raises(error):
            solver.solve(fock)
        assert has_ended(pid)
        assert_close(solver.solve(fock).matrix, find_density(fock, overlap, n // 2))


def test_a_worker_that_cannot_start_says_why(monkeypatch, tmp_path):
    with use_worker() as worker:
        worker.stop()
    monkeypatch.setattr(_launch, "MODULE", tmp_path)
    with pytest.raises(spamm.WorkerError, match="status 1.*main.ts"):
        spamm.exp([[1]])


@pytest.mark.parametrize(
    "ending",
    [
        "pass",
        "die()",
        # The end of the input goes unseen, as it does during a long call.
        "subprocess.Popen('cat', pass_fds=[worker._requests.fileno(), worker._replies.fileno()]); die()",
    ],
)
def test_the_worker_ends_with_its_parent(ending):
    script = f"""
import os, subprocess, spamm
def die():
    os.kill(os.getpid(), 9)
spamm.exp([[1]])
worker = spamm._worker._worker
print(worker.process.pid, flush=True)
{ending}"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        parent.wait()
        deadline = time.monotonic() + 30
        while not has_ended(pid) and time.monotonic() < deadline:
            time.sleep(0.02)
        assert has_ended(pid)


def test_threads_and_forked_processes_get_their_own_results(rng):
    matrices = list(make_random(rng, (6, 30, 30)))
    expected = [a @ a for a in matrices]
    with ThreadPoolExecutor(3) as threads:
        assert_close(list(threads.map(spamm.multiply, matrices, matrices)), expected)
    pid = find_pid()
    with multiprocessing.get_context("fork").Pool(2) as processes:
        assert_close(processes.starmap(spamm.multiply, zip(matrices, matrices, strict=True)), expected)
    assert_close(spamm.multiply(matrices[0], matrices[0]), expected[0])
    assert find_pid() == pid


def test_handles_last_as_long_as_their_solver(rng):
    fock, overlap = make_dense_chain(rng, 10)
    for end in spamm.DensitySolver.close, lambda _: None:
        solver = spamm.DensitySolver(overlap=overlap, occupied=5)
        solver.solve(fock)
        stored = solver._stored["overlap", "f64"].value
        assert_close(spamm.multiply(fock, stored), fock @ overlap)
        end(solver)
        del solver
        with pytest.raises(ValueError, match="no handle"):
            spamm.multiply(fock, stored)


@pytest.mark.parametrize("package", ["scipy", "numpy"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_dense_method_needs_no_lapack_of_the_system(monkeypatch, rng, package, dtype):
    monkeypatch.delenv("SPAMM_LAPACK", raising=False)
    monkeypatch.setattr(_launch, "scipy", sys.modules[package])
    fock, overlap = make_dense_chain(rng, 40, dtype)
    with use_worker() as worker:
        worker.stop()
    solution = spamm.density(fock, overlap=overlap, occupied=20, method="dense")
    assert_close(solution.matrix, find_density(fock, overlap, 20), 1e-13)
    libraries = [line for line in Path(f"/proc/{find_pid()}/maps").read_text().splitlines() if "openblas" in line]
    assert libraries and all(f"/{package}.libs/" in line for line in libraries)


def test_the_users_choice_of_lapack_stands(monkeypatch):
    monkeypatch.setenv("SPAMM_LAPACK", "none")
    assert _launch.build_environment()["SPAMM_LAPACK"] == "none"
