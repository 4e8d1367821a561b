import joblib
import pytest

from sdncmv_bids import parallel


@pytest.mark.parametrize("n_jobs", [None, 1, 3, -1, -2, -7, -20])
def test_n_jobs_means_what_it_means_in_joblib(monkeypatch, n_jobs):
    used, pool = [1], parallel.ThreadPoolExecutor
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 8)
    monkeypatch.setattr(parallel, "allowed_cpus", lambda: 8)
    monkeypatch.setattr(parallel, "ThreadPoolExecutor", lambda n: used.append(n) or pool(n))
    assert list(parallel.map_in_threads(abs, [-1, 2], n_jobs)) == [1, 2]
    assert used[-1] == joblib.effective_n_jobs(n_jobs)
