# `make run` and `make test` need only Python 3.10 or later and Java 17 or later.
PYTHON ?= python3
VENV := .venv
DEMO := build/demo

.PHONY: run test test-slow lint java clean

run: java $(VENV)/.installed
	$(VENV)/bin/clugp generate $(DEMO)/graph --edges 1000000 --overwrite
	$(VENV)/bin/clugp partition $(DEMO)/graph $(DEMO)/result -k 32 --overwrite

# One process takes the tests that share a Spark session, and the other takes the rest.
test: java $(VENV)/.installed
	$(VENV)/bin/pytest -n 2 --dist loadgroup -m "not slow and not platform"

test-slow: java $(VENV)/.installed
	$(VENV)/bin/pytest -n 2 --dist loadgroup -m "slow and not platform"

lint: $(VENV)/.installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

JAVA := $(if $(JAVA_HOME),$(JAVA_HOME)/bin/java,java)
java:
	$(if $(shell command -v "$(JAVA)"),@:,$(error Spark needs Java: install Java 17 or later, such as openjdk-17-jre-headless))

$(VENV)/.installed: pyproject.toml conf/constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -c conf/constraints.txt -e ".[connect,bench,test,lint]"
	touch $@

clean:
	rm -rf build dist $(VENV) .venv-*

include conf/platforms.mk
