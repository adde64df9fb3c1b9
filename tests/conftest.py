import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# Importing Vivarium sets this, so all our code has to work under it.
np.seterr(all="raise", under="ignore")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds nz/ and world/. These data belong to others and are not in the repository."""
    folder = os.environ.get("VIVARIUM_BLAME_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    stop("VIVARIUM_BLAME_DATA does not name the folder that holds the real data (nz/ and world/)")
