import importlib.util
import sys
from pathlib import Path

# The simulated plant also writes the example's data, so it lives beside it.
_spec = importlib.util.spec_from_file_location("made_up_plant", Path(__file__).parents[2] / "examples/made_up_plant.py")
sys.modules["made_up_plant"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["made_up_plant"])
