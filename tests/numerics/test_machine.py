"""The memory and the cores that a process may use."""

from types import SimpleNamespace

import pytest

from rbfp.numerics import memory, threads

LAYOUTS = {
    "0::/slurm/job/step": {
        "slurm/job/memory.max": "1000",
        "slurm/job/memory.current": "500",
        "slurm/job/memory.stat": "anon 300\nactive_file 50\ninactive_file 150",
        "slurm/job/step/memory.max": "max",
    },
    "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step": {
        "memory/memory.limit_in_bytes": "9223372036854771712",
        "memory/slurm/job/memory.limit_in_bytes": "1000",
        "memory/slurm/job/memory.usage_in_bytes": "500",
        "memory/slurm/job/memory.stat": "total_active_file 50\ntotal_inactive_file 150",
    },
}


@pytest.mark.parametrize("membership", LAYOUTS, ids=["v2", "v1"])
def test_a_jobs_limit_less_its_use_is_what_is_available(tmp_path, monkeypatch, membership):
    for name, text in {**LAYOUTS[membership], "self": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "self")
    assert memory.available_bytes() == 700


@pytest.mark.parametrize(("blas", "variable", "count"), [([], "3", 3), ([], "x", 6), ([], "2,1", 2), ([64], "", 6)])
def test_threads_follow_the_variable_and_the_quota_whatever_the_blas(monkeypatch, blas, variable, count):
    libraries = SimpleNamespace(lib_controllers=[SimpleNamespace(num_threads=own) for own in blas])
    monkeypatch.setattr(threads, "_blas", lambda: libraries)
    monkeypatch.setattr(threads, "_cores", lambda: 6)
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    assert threads.thread_count() == count


def test_the_memory_sets_the_number_of_workers(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 24 * memory.GIB)
    counts = [memory.workers_that_fit(64, size * memory.GIB) for size in (0.1, 2, 100)]
    assert counts == [64, 12, 1]
