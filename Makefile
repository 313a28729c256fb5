# Every target sets up what it needs, inside this folder.

PYTHON ?= python3
VENV ?= .venv
JARS ?= .jars

BIN := $(VENV)/bin
JAVA := $(shell "$${JAVA_HOME:+$$JAVA_HOME/bin/}java" -version 2>&1 | grep -cE 'version "(1[7-9]|[2-9][0-9])')
DEMO := jobs/estimate.py conf/demo.toml $${GRAPH:+--set "graph=$$GRAPH"}
# No logs, and a quick start: the demo is over before the optimising compiler would pay.
DEMO_JVM := -Dlog4j2.configurationFile=sublin_spark/engines/log4j2.properties -XX:TieredStopAtLevel=1
PYTEST := SUBLIN_JARS="$(abspath $(JARS))" $(BIN)/python -m pytest

.PHONY: help run test test-platforms test-connect test-elsewhere lint format bench jars zip clean
.DELETE_ON_ERROR:

help:  ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1|/p' Makefile | awk -F'|' '{ printf "%-21s%s\n", $$1, $$2 }'

run:  ## Run the demo job on a generated graph, or on your own: make run GRAPH=FILE
ifeq ($(JAVA),0)
run: $(VENV)/.base
	@echo "Java 17 or later was not found, so this runs on the local engine and not on Spark." >&2
	@$(BIN)/python $(DEMO) --engine local
else
run: $(VENV)/.spark
	@if $(MAKE) --silent jars; then \
	    set -- --jars "$$(ls $(JARS)/*.jar | paste -sd, -)"; \
	else \
	    echo "Spark runs without the Delta jars, so the deltalake package writes the tables." >&2; \
	    set -- --conf spark.sql.extensions= --conf spark.sql.catalog.spark_catalog=builtin; \
	fi; \
	unset SPARK_HOME; PATH="$$(cd $(BIN) && pwd):$$PATH" SPARK_LOCAL_IP=127.0.0.1 PYSPARK_PYTHON=python \
	spark-submit --master "local[*]" --properties-file conf/spark.properties "$$@" \
	    --conf spark.ui.enabled=false --conf spark.databricks.delta.snapshotPartitions=2 \
	    --driver-java-options "$(DEMO_JVM)" \
	    $(DEMO)
endif

test: $(VENV)/.dev jars  ## Run the tests (needs Java)
	$(PYTEST) --numprocesses 2 --dist loadgroup

test-platforms: $(VENV)/.dev jars  ## Test on Spark Connect, a small cluster, the oldest versions and fresh installs
	@$(MAKE) --no-print-directory --jobs 2 test-connect test-elsewhere

test-connect:
	SUBLIN_TEST_CONNECT=1 $(PYTEST) --quiet

test-elsewhere:
	$(PYTEST) --quiet -m platform

lint: $(VENV)/.dev  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev  ## Mend what `make lint` can mend by itself
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: $(VENV)/.bench jars  ## Run the benchmarks; add public graphs with GRAPHS=DIR
	SUBLIN_JARS="$(abspath $(JARS))" $(BIN)/python -m benchmarks $${GRAPHS:+--graphs "$$GRAPHS"}

jars: $(JARS)/.complete  ## Fill .jars with the Delta jars that match the installed Spark

zip:  ## Make dist/sublin_spark.zip, for spark-submit --py-files
	@mkdir -p dist
	@"$(PYTHON)" -c 'import zipfile, pathlib; \
	    files = [f for f in sorted(pathlib.Path("sublin_spark").rglob("*")) if "__pycache__" not in f.parts]; \
	    archive = zipfile.ZipFile("dist/sublin_spark.zip", "w", zipfile.ZIP_DEFLATED, strict_timestamps=False); \
	    [archive.write(file) for file in files]; archive.close()'
	@echo dist/sublin_spark.zip

clean:  ## Delete the environment, the jars and all output
	rm -rf .venv .jars .cache dist out

$(JARS)/.complete: $(VENV)/.spark
	@echo "Fetching the Delta jars into $(JARS)" >&2
	@mkdir -p $(JARS) && rm -f $(JARS)/delta-*.jar $(JARS)/unitycatalog-*.jar $(JARS)/io.*.jar
	@$(BIN)/python conf/spark_jars.py $(JARS)
	@touch $@

$(BIN)/python:
	"$(PYTHON)" -m venv $(VENV)

# A stamp for each set of packages. `dev` holds `spark`, and `bench` holds `dev`.
$(VENV)/.base: EXTRA := [fast]
$(VENV)/.spark: EXTRA := [spark,fast]
$(VENV)/.dev: EXTRA := [dev]
$(VENV)/.bench: EXTRA := [bench]
$(VENV)/.base $(VENV)/.spark $(VENV)/.dev $(VENV)/.bench: pyproject.toml | $(BIN)/python
	@echo "Installing sublin-spark$(EXTRA) into $(VENV)" >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRA)"
	@$(BIN)/python -m compileall -q sublin_spark
	@touch $@
