# Every target sets up what it needs, inside this folder.

PYTHON ?= python3
VENV ?= .venv
JARS ?= .jars
BIN := $(abspath $(VENV))/bin

.PHONY: jars

jars:
	@set -- $$($(BIN)/python -c 'from sublin_spark.engines.jars import delta_package as p; print(p().replace(":", " "))'); \
	mvn -q -B -f conf/spark-jars.xml dependency:copy-dependencies \
	    -Ddelta.artifact=$$2 -Ddelta.version=$$3 -DoutputDirectory="$(abspath $(JARS))"
