PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# An editable install leaves our own modules uncompiled.
PRECOMPILE := -m compileall -q core_c edge host
COMPILED := pyproject.toml constraints.txt CMakeLists.txt \
	$(wildcard core_c/src/* core_c/include/phlock/* core_c/phlock_core/*.p[xy][dx])

.PHONY: demo test test-arm lint fuzz benchmarks measure

demo: .venv/installed
	$(BIN)/phlock demo

test: .venv/dev
	$(BIN)/pytest -m 'not arm' --numprocesses auto --dist worksteal

test-arm: .venv/dev
	$(BIN)/pytest -m arm --numprocesses auto tests/core_c

lint: .venv/dev .venv/typings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

fuzz: .venv/dev
	$(BIN)/pytest -m fuzz --hypothesis-profile long --timeout 0 --numprocesses auto

benchmarks: .venv/peers/installed
	.venv/peers/bin/python -m benchmarks $(ONLY)

# What a device needs to be good at, without the heavy peers: for a Raspberry Pi.
measure: .venv/installed
	$(INSTALL) simple-pid
	$(BIN)/python -m benchmarks core daemon

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: $(COMPILED) | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two"
	$(INSTALL) --editable .
	@$(BIN)/python $(PRECOMPILE)
	@touch $@

.venv/dev: $(COMPILED) | $(BIN)/python
	@echo "Installing into .venv with the test tools, which takes a minute or two"
	$(INSTALL) --editable '.[dev]'
	@$(BIN)/python $(PRECOMPILE)
	@touch $@ .venv/installed

.venv/typings: constraints.txt | $(BIN)/python
	$(INSTALL) --upgrade --target $@ micropython-rp2-rpi_pico-stubs
	@touch $@

# The peers pin an older NumPy, so the benchmarks have an environment of their own.
.venv/peers/installed: $(COMPILED) | $(BIN)/python
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/python -m pip install --quiet --editable . \
		daqp jax-sysid osqp simple-pid sysidentpy
	@.venv/peers/bin/python $(PRECOMPILE)
	@touch $@
