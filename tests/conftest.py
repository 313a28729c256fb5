import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["PYSPARK_PYTHON"] = sys.executable

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=30)
settings.load_profile("seeded")

PUBLIC_GRAPHS = Path(__file__).parents[2] / "shared" / "graphs"


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """The one SparkSession that every test shares."""
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture(params=["local", "spark"])
def on_engine(request):
    """The keyword arguments that choose each engine in turn."""
    if request.param == "local":
        return {"engine": "local"}
    return {"engine": "spark", "spark": request.getfixturevalue("spark")}


@pytest.fixture(scope="session")
def public_graphs():
    if not PUBLIC_GRAPHS.is_dir():
        pytest.skip("the public graphs are not beside this checkout")
    return PUBLIC_GRAPHS
