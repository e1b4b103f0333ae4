import pytest

from tests.flows.documents.desk import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
