PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev,demo,plot,files,dask
PY := $(VENV)/bin/python
CXX_FILES := $(shell find csrc -name '*.cpp' -o -name '*.hpp' -o -name '*.inc')

SANITIZE ?= address
ifeq ($(SANITIZE),thread)
SANITIZERS := thread
RUNTIME := libtsan.so
SANITIZED_TESTS ?= tests/runtime/test_threads_kernel.py
else
SANITIZERS := address,undefined
RUNTIME := libasan.so
SANITIZED_TESTS ?= $(shell find tests -name 'test_*_kernel.py' -o -name 'test_*_properties.py')
endif
SANITIZED := build/sanitize-$(SANITIZE)
SITE := -c 'import sysconfig; print(sysconfig.get_path("platlib"))'

.PHONY: demo test lint format build bench fuzz sanitize sanitized-build test-slow test-timed clean

demo: build
	$(PY) -m fastbalance demo

test: lint
	$(PY) -m pytest -q -n 2

lint: build
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(PY) -m mypy.stubtest fastbalance._core --mypy-config-file pyproject.toml
	$(VENV)/bin/lint-imports --no-logo --cache-dir build/imports
	$(VENV)/bin/clang-format --dry-run --Werror $(CXX_FILES)

format: $(VENV)/.tools
	$(PY) -m ruff format .
	$(PY) -m ruff check --fix .
	$(VENV)/bin/clang-format -i $(CXX_FILES)

# Python itself has no sanitizer, so the runtime is preloaded, with libstdc++ for C++ exceptions.
# Python frees little at exit, so leaks have a test of their own.
sanitize: sanitized-build
	LD_PRELOAD="$$($(CXX) -print-file-name=$(RUNTIME)) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:abort_on_error=1 UBSAN_OPTIONS=print_stacktrace=1:abort_on_error=1 \
	TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
	$(SANITIZED)/venv/bin/python -P -m pytest -q -n 2 --capture=sys $(SANITIZED_TESTS)

# An environment of its own, which borrows every other package from the usual one.
sanitized-build: build
	$(PY) -m venv --without-pip $(SANITIZED)/venv
	$(PY) $(SITE) > "$$($(SANITIZED)/venv/bin/python $(SITE))/borrowed.pth"
	PATH="$(abspath $(VENV))/bin:$$PATH" $(PY) -m pip install --quiet --no-build-isolation \
		--no-deps --upgrade --target "$$($(SANITIZED)/venv/bin/python $(SITE))" \
		-Cbuild-dir=$(SANITIZED)/cmake -Cinstall.strip=false \
		-Ccmake.define.FASTBALANCE_SANITIZE=$(SANITIZERS) .

test-slow: build
	$(PY) -m pytest -q -m slow

test-timed: build
	$(PY) -m pytest -q -m timed

bench: build
	$(PY) -m pip install --quiet 'fastbalance[bench]'
	$(PY) -m benchmarks $(ARGS)

FUZZ ?= text periods design
FUZZ_SECONDS ?= 600
fuzz: build
	$(PY) -m pip install --quiet atheris
	rm -rf build/fuzz/*/faults
	for target in $(FUZZ); do $(PY) -m fuzz $$target -max_total_time=$(FUZZ_SECONDS) || exit; done
	! find build/fuzz/*/faults -type f | grep .

build: $(VENV)/.built

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet --upgrade pip scikit-build-core pybind11 cmake ninja
	touch $@

# Without isolation a rebuild reuses its objects. The dependencies come second, since some of
# them are built from source and need isolation; pip reads them from the package just installed.
$(VENV)/.built: $(VENV)/.tools pyproject.toml CMakeLists.txt $(CXX_FILES)
	PATH="$(abspath $(VENV))/bin:$$PATH" $(PY) -m pip install --quiet --no-build-isolation \
		--no-deps -Cbuild-dir=build/release -Ccmake.define.FASTBALANCE_WERROR=ON -e .
	$(PY) -m pip install --quiet 'fastbalance[$(EXTRAS)]'
	touch $@

clean:
	rm -rf build $(VENV)
