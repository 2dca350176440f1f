import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from strategies.backends.threads import one_thread


def counts():
    return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}


def test_threads_are_given_back_after_an_error():
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        with pytest.raises(KeyError), one_thread():
            during = counts()
            raise KeyError
        assert counts() == before
    used = [path for path in during if "scipy_openblas" in path]  # NumPy's and SciPy's
    if not used:
        pytest.skip("NumPy and SciPy use another BLAS here")
    assert {during[path] for path in used} == {1}
