import pytest

from tests.sadzba.invoicing.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
