PYTHON ?= python3
BIN = .venv/bin
CORE = $(wildcard capbridge/audio/core/*.c capbridge/audio/core/*.h capbridge/cap/*.c)
STRICT_C = -std=c11 -O2 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror
PYTHON_C = -DPy_LIMITED_API=0x030B0000 -isystem \
    "$$("$(abspath $(BIN))/python" -c 'import sysconfig; print(sysconfig.get_path("include"))')"

.PHONY: demo test test-postgres lint sanitize check-install soak fuzz bench trial clean

demo: .venv/has-capbridge
	$(BIN)/capbridge serve --demo $(if $(PORT),--port $(PORT))

test: .venv/has-capbridge .venv/has-test .venv/node_modules/axe-core
	$(BIN)/pytest -q -n auto

# The tests of what is stored, again with PostgreSQL as that store.
test-postgres: .venv/has-capbridge .venv/has-test .venv/node_modules/axe-core
	$(BIN)/pytest -q -n auto --postgres tests/hub tests/server tests/soap tests/stores \
	    tests/console/test_frame.py tests/console/test_record_*.py tests/sources/test_ipaws.py

lint: .venv/has-capbridge .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	for source in $(filter %.c,$(CORE)); do \
	    $(CC) $(STRICT_C) $(PYTHON_C) -c -o /dev/null $$source || exit 1; \
	done

# The C under address and undefined-behaviour sanitizers, in a copy of the package. Python itself
# is not built with them, so their library is preloaded and leaks are not counted.
SANITIZED ?= build/sanitize
SANITIZE_C = $(CC) -std=c11 -O2 -g -fno-omit-frame-pointer -shared -fPIC $(PYTHON_C) \
    -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
SANITIZE_TESTS ?= $(wildcard tests/audio/test_receiver*.py) tests/audio/test_odd_input.py \
    tests/audio/test_modem.py tests/cap/test_shapes.py
sanitize: .venv/has-capbridge .venv/has-test
	rm -rf $(SANITIZED)/capbridge && mkdir -p $(SANITIZED) && cp -R capbridge $(SANITIZED)
	cd $(SANITIZED)/capbridge && rm -f */*.so && \
	    $(SANITIZE_C) audio/core/*.c -lm -o audio/_modem.abi3.so && \
	    $(SANITIZE_C) cap/_polygon.c -lm -o cap/_polygon.abi3.so
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
	    ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc \
	    PYTHONPATH=$(SANITIZED) $(BIN)/python -P -c 'import sys, pytest, capbridge; \
	    assert capbridge.__file__.startswith("$(abspath $(SANITIZED))"), "not the sanitized copy"; \
	    sys.exit(pytest.main())' -q --capture=sys $(SANITIZE_TESTS)

# Installs the last commit, outside the checkout. WAYS is any of wheel, sdist and git.
check-install: .venv/has-build
	$(BIN)/python -m scripts.check_install $(WAYS)

# Real servers under faults. SOAK takes --short, or the names of scenarios.
soak: .venv/has-capbridge .venv/has-postgres
	$(BIN)/python -m soak $(SOAK)

FUZZ ?= header cap signature soap bulletins decoder
FUZZ_SECONDS ?= 300
fuzz: .venv/has-capbridge .venv/has-test .venv/has-fuzz
	for name in $(FUZZ); do $(BIN)/python -m fuzz.$$name -max_total_time=$(FUZZ_SECONDS) || exit 1; done

BENCHMARKS ?= encode decode validate convert startup poll load posting scale limits patterns
bench: .venv/has-capbridge .venv/has-bench
	status=0; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || status=1; done; \
	exit $$status

# The decoder's sensitivity and false alarms. It takes minutes, and redraws docs/sensitivity.png.
trial:
	$(MAKE) bench BENCHMARKS="sensitivity false_alarms"

clean:
	rm -rf .venv build dist *.egg-info capbridge/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Outside judges: a SOAP client, and axe-core for the console. Without npm, their tests skip.
.venv/node_modules/axe-core: | $(BIN)/python
	if command -v npm >/dev/null; then \
	    npm install --silent --no-save --no-package-lock --ignore-scripts --prefix .venv \
	        soap@1 axe-core@4; \
	fi

.venv/has-capbridge: pyproject.toml setup.py $(CORE) | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | .venv/has-capbridge
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
