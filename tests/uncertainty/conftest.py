import pytest
from files import methodology_file

import gasflow_sym as gf


@pytest.fixture(scope="session")
def product(tmp_path_factory):
    """y = a * b - c per hour, whose slopes are b, a and -1."""
    units = {"y": "kg/h", "a": "K", "b": "1", "c": "kg/h"}
    symbols = {name: f'{{ unit = "{unit}" }}' for name, unit in units.items()}
    return gf.model(methodology_file(tmp_path_factory.mktemp("own"), "y = a * b - c", inputs="abc", symbols=symbols))
