"""Names that the examples in docstrings take for granted."""

import os

import pytest

# Tests run in parallel on small matrices, where idle BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    import formulab

    doctest_namespace["fl"] = formulab
