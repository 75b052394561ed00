import os
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Keep out of the user's cache. Workers and subprocesses inherit the folder, so a kernel compiles once per run.
    if "GASFLOW_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="gasflow-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["GASFLOW_CACHE"] = str(Path(folder.name))
