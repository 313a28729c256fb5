import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sublin_spark.engines import jars, session
from sublin_spark.errors import InputError, UnsupportedError
from tests.processes import python


@pytest.fixture
def no_session(monkeypatch):
    monkeypatch.setattr(session, "active_session", lambda: None)
    monkeypatch.setattr(session, "spark_is_provided", lambda: False)


def test_the_callers_session_is_found_and_left_alone(spark):
    before = spark.sql("SET").collect()
    assert session.require_session(None) is spark
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(session.active_session).result() is spark
    assert session.spark_available()
    assert session.has_delta(spark)
    assert spark.sql("SET").collect() == before


def test_asking_does_not_import_pyspark():
    code = """
import sys
from sublin_spark.engines import session
session.spark_available()
print(session.active_session(), "pyspark" in sys.modules)
"""
    assert python(code).stdout == "None False\n"


def test_missing_java_is_named(no_session, monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(UnsupportedError, match=r"JAVA_HOME .* holds no bin/java"):
        session.require_session(None)
    monkeypatch.delenv("JAVA_HOME")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not session.spark_available()
    with pytest.raises(UnsupportedError, match="Install Java 17"):
        session.require_session(None)


def test_a_missing_extra_is_named(no_session, monkeypatch):
    monkeypatch.delitem(sys.modules, "pyspark", raising=False)
    monkeypatch.setattr(session.importlib.util, "find_spec", lambda _: None)
    assert not session.spark_available()
    with pytest.raises(UnsupportedError, match="`spark` extra"):
        session.require_session(None)


def test_a_java_that_cannot_run_spark_is_named(tmp_path):
    java = tmp_path / "bin" / "java"
    java.parent.mkdir()
    java.write_text("#!/bin/sh\nexit 1\n")
    java.chmod(0o755)
    code = "from sublin_spark.engines.session import require_session; require_session(None)"
    ran = python(code, env=os.environ | {"JAVA_HOME": str(tmp_path)})
    assert "UnsupportedError: Spark did not start" in ran.stderr


def test_a_folder_of_jars(monkeypatch, tmp_path):
    monkeypatch.setenv("SUBLIN_JARS", str(tmp_path))
    with pytest.raises(InputError, match="holds no delta-spark jar"):
        jars.named()
    (tmp_path / "delta-spark_2.13.jar").touch()
    assert jars.named() == [tmp_path / "delta-spark_2.13.jar"]
    monkeypatch.setenv("SUBLIN_JARS", "")
    assert jars.delta_settings(jars.named()) == {}


@pytest.mark.parametrize(
    ("pyspark", "delta", "artifact"),
    [
        ("3.5.6", "3.3.3", "delta-spark_2.12"),
        ("4.0.1", "4.0.0", "delta-spark_2.13"),
        ("4.1.2", "4.4.1", "delta-spark_4.1_2.13"),
    ],
)
def test_the_jar_matches_the_versions(monkeypatch, pyspark, delta, artifact):
    monkeypatch.setattr(jars.metadata, "version", {"pyspark": pyspark, "delta-spark": delta}.get)
    assert jars.delta_package() == f"io.delta:{artifact}:{delta}"


@pytest.fixture
def use_repository(monkeypatch, tmp_path):
    """Makes a URL the only place that Spark downloads from, and empties the cache."""

    def use(url):
        (tmp_path / "ivy.xml").write_text(
            '<ivysettings><settings defaultResolver="only"/><resolvers>'
            f'<ibiblio name="only" m2compatible="true" root="{url}"/></resolvers></ivysettings>'
        )
        (tmp_path / "spark-defaults.conf").write_text(f"spark.jars.ivySettings {tmp_path}/ivy.xml")
        monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    return use


def test_downloaded_jars_are_kept(use_repository, tmp_path):
    _, artifact, version = jars.delta_package().split(":")
    jar = tmp_path / "repository/io/delta" / artifact / version / f"{artifact}-{version}.jar"
    jar.parent.mkdir(parents=True)
    jar.write_bytes(b"PK\5\6" + bytes(18))
    use_repository((tmp_path / "repository").as_uri())

    [found] = jars.downloaded()
    assert found.read_bytes() == jar.read_bytes()
    jar.unlink()
    assert jars.downloaded() == [found]


def test_a_download_that_hangs_is_given_up_and_not_soon_repeated(
    use_repository, monkeypatch, caplog
):
    monkeypatch.setattr(jars, "DOWNLOAD_SECONDS", 3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        use_repository(f"http://127.0.0.1:{silent.getsockname()[1]}/")
        assert jars.downloaded() == []
    assert "SUBLIN_JARS" in caplog.text
    monkeypatch.setattr(jars, "_download", lambda *_: pytest.fail("tried again"))
    assert jars.downloaded() == []
