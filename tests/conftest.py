import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data and reference values, which is not part of the project."""
    folder = os.environ.get("CDFPCA_TEST_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return stop("CDFPCA_TEST_DATA does not name the folder of real test data")


@pytest.fixture(scope="session")
def kw51_path(shared_data):
    return shared_data / "kw51" / "kw51_mode6_hourly.csv"
