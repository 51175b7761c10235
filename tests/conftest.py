from pathlib import Path

import pytest

pytest.register_assert_rewrite("example_answers")
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Public grids and reference answers that are kept outside the project."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED
