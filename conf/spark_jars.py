"""Fills a folder with the Delta jars for the installed Spark: python conf/spark_jars.py FOLDER

Maven fetches them where it exists, as it knows a company's mirror. Otherwise Spark does.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from sublin_spark.engines import jars


def by_maven(folder: Path) -> bool:
    _, artifact, version = jars.delta_package().split(":")
    command = ["mvn", "--quiet", "--batch-mode", "-f", Path(__file__).with_name("spark-jars.xml")]
    command += [f"-Ddelta.artifact={artifact}", f"-Ddelta.version={version}"]
    command += ["dependency:copy-dependencies", f"-DoutputDirectory={folder.absolute()}"]
    if shutil.which("mvn") is None:
        return False
    ran = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if ran.returncode:
        print(ran.stdout, file=sys.stderr)
    return ran.returncode == 0


def by_spark(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    return bool([shutil.copy(jar, folder) for jar in jars.downloaded()])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if not (by_maven(folder) or by_spark(folder)):
        sys.exit(f"Could not fetch {jars.delta_package()} with Maven or with Spark.")
