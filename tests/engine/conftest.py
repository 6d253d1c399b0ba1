import pytest
from counting import Counting


@pytest.fixture
def counting(tmp_path):
    return Counting(tmp_path)


@pytest.fixture
def again(run, counting):
    """Run the counting study on these values, always into the same store."""

    def go(values, *, recompute=False, retry_failed=False, **more):
        options = {"recompute": recompute, "retry_failed": retry_failed, "allow_code": True}
        return run(counting.study(values, **more), counting.store, **options)

    return go
