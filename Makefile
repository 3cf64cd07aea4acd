PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev,demo,plot,files,dask
PY := $(VENV)/bin/python
CXX_FILES := $(shell find csrc -name '*.cpp' -o -name '*.hpp' -o -name '*.inc')
INSTALL := $(PY) -m pip install --quiet --no-build-isolation -Cbuild-dir=build/release \
	-Ccmake.define.FASTBALANCE_WERROR=ON

.PHONY: demo test lint format build bench clean

demo: build
	$(PY) -m fastbalance demo

test: lint
	$(PY) -m pytest -q -n 2

lint: build
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(VENV)/bin/clang-format --dry-run --Werror $(CXX_FILES)

format: $(VENV)/.tools
	$(PY) -m ruff format .
	$(PY) -m ruff check --fix .
	$(VENV)/bin/clang-format -i $(CXX_FILES)

bench: build
	$(INSTALL) -e '.[bench]'
	$(PY) -m benchmarks $(ARGS)

build: $(VENV)/.built

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet --upgrade pip scikit-build-core pybind11 cmake ninja
	touch $@

$(VENV)/.built: $(VENV)/.tools pyproject.toml CMakeLists.txt $(CXX_FILES)
	PATH="$(abspath $(VENV))/bin:$$PATH" $(INSTALL) -e '.[$(EXTRAS)]'
	touch $@

clean:
	rm -rf build $(VENV)
