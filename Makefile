PYTHON ?= python3
BIN = .venv/bin
CORE = $(wildcard capbridge/audio/core/*.c capbridge/audio/core/*.h capbridge/cap/*.c)
STRICT_C = -std=c11 -O2 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror

.PHONY: demo test lint bench clean

demo: .venv/has-capbridge
	$(BIN)/capbridge serve --demo $(if $(PORT),--port $(PORT))

test: .venv/has-capbridge .venv/has-test
	$(BIN)/pytest -q -n auto

lint: .venv/has-capbridge .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	for source in $(filter %.c,$(CORE)); do \
	    $(CC) $(STRICT_C) -DPy_LIMITED_API=0x030B0000 -c -o /dev/null $$source -isystem \
	        "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')" || exit 1; \
	done

BENCHMARKS ?= encode validate poll
bench: .venv/has-capbridge .venv/has-bench
	status=0; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || status=1; done; \
	exit $$status

clean:
	rm -rf .venv build dist *.egg-info capbridge/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-capbridge: pyproject.toml setup.py $(CORE) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | .venv/has-capbridge
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
