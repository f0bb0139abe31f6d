import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder of real photometry, which is other people's and is kept outside the project."""
    folder = Path(__file__).parents[2] / "shared" / "real"
    if not folder.is_dir():
        reason = "needs the real photometry in ../shared/real"
        if os.environ.get("CI"):
            pytest.fail(f"CI {reason}")
        pytest.skip(reason)
    return folder
