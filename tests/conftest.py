import os

# Test workers already fill the cores, and these problems are too small for threads to help.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "EMDLAB_THREADS"):
    os.environ.setdefault(name, "1")

# One worker compiles the alignment kernels in the first file, while the other does the tests that need none.
# Then come the long files, so that the two end together.
FIRST = (
    "tests/alignment/test_certified.py",
    "tests/continuous/",
    "tests/circle/",
    "tests/alignment/ding_xu/",
    "tests/files/",
    "tests/alignment/",
    "tests/test_docs.py",
    "tests/test_numerics.py",
    "tests/lab/",
)


def pytest_collection_modifyitems(items):
    def rank(item):
        return next((k for k, start in enumerate(FIRST) if item.nodeid.startswith(start)), len(FIRST))

    items.sort(key=rank)
