"""The limits of a container or a batch job, in both versions of Linux's control groups."""

import pytest

from brianreach import control_groups, forking


def lay(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    ("line", "folder", "limit", "used", "prefix"),
    [
        ("0::/slurm/job/step", "", "memory.max", "memory.current", ""),
        (
            "4:memory:/slurm/job/step",
            "memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_",
        ),
    ],
)
def test_a_jobs_memory_limit_is_seen_and_its_page_cache_is_free(
    tmp_path, line, folder, limit, used, prefix
):
    job = f"sys/fs/cgroup/{folder}/slurm/job"
    files = {
        "proc/self/cgroup": f"3:cpu,cpuacct:/other\n{line}\n",
        f"{job}/step/{limit}": "max\n",
        f"{job}/{limit}": "1000\n",
        f"{job}/{used}": "700\n",
        f"{job}/memory.stat": f"anon 5\n{prefix}inactive_file 200\n{prefix}active_file 40\n",
    }
    assert control_groups.room_in_control_groups(lay(tmp_path, files)) == [540]


@pytest.mark.parametrize(
    ("line", "quotas", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, [2]),
        ("0::/", {"cpu.max": "max 100000"}, []),
        ("0::/pod/box", {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "50000 100000"}, [1]),
        ("0::/docker/seen-from-the-host", {"cpu.max": "250000 100000"}, [3]),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "400\n", "cpu/cpu.cfs_period_us": "100"}, [4]),
    ],
)
def test_a_cpu_quota_is_seen(tmp_path, line, quotas, cores):
    files = {f"sys/fs/cgroup/{name}": text for name, text in quotas.items()}
    root = lay(tmp_path, files | {"proc/self/cgroup": line})
    assert control_groups.cores_in_control_groups(root) == cores


def test_no_more_cores_are_used_than_the_quota_allows(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    for quotas, cores in (([8, 3], 3), ([100], 64), ([], 64)):
        monkeypatch.setattr(forking, "cores_in_control_groups", quotas.copy)
        assert forking.usable_cores() == cores
