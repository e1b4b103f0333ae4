import os

import pytest

from tests.support.office import Office

# A failure that the command would put in words should fail its test with a traceback.
os.environ["SADZBA_DEBUG"] = "1"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)
