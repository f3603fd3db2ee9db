# Every target does its own set-up: a virtual environment, the ROS wheels, and this package.
PYTHON ?= python3
SYMMPC_TEST_DATA ?= ../shared/data
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST = $(BIN)/pytest -n 2 --dist loadgroup $(PYTEST_ARGS)
SOURCES := CMakeLists.txt package.xml setup.py \
	$(shell find action cmake config launch msg native symmpc_ros \( -name __pycache__ -o -path native/test \) -prune -o -type f -print)

# A sourced ROS, or another environment's wheels, must not mix with the ones installed here.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test test-all test-slow test-native test-bounds test-installs lint docs site entries install benchmark bench tools clean

demo: install
	$(BIN)/symmpc demo

test: lint
	$(PYTEST)

test-all: test test-slow test-native test-bounds test-installs

test-slow: $(VENV)/.dev
	$(PYTEST) -m slow

test-native:
	$(MAKE) -j2 -C native/test

# Compiled code checks no index unless it is told to.
test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(PYTEST) test/solvers test/ocp test/estimation test/apps

# Each way to install, in an environment of its own. This needs Python 3.10 and 3.12.
test-installs: $(VENV)/.dev
	$(PYTEST) -m installs

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ACADOS_SOURCE_DIR names a build of acados. Without one, the nonlinear solver is left out.
benchmark: $(VENV)/.peers
	$(BIN)/python -m benchmarks.speed

bench: $(VENV)/.bench benchmark
	$(BIN)/python -m benchmarks.torture
	$(BIN)/python -m benchmarks.nonlinear_cold_starts
	$(BIN)/python -m benchmarks.battery_largest
	$(BIN)/python -m benchmarks.battery_rules $(wildcard $(SYMMPC_TEST_DATA)/ocv/*.csv)
	$(BIN)/python -m benchmarks.battery_faults --data $(SYMMPC_TEST_DATA)
	$(BIN)/python -m benchmarks.battery_goals --data $(SYMMPC_TEST_DATA)
	$(BIN)/python -m benchmarks.linear_speed
	$(BIN)/python -m benchmarks.paper_figures
	$(BIN)/python -m benchmarks.nonlinear_speed
	$(BIN)/python -m benchmarks.nonlinear_schedules
	$(BIN)/python -m benchmarks.named_problems
	$(BIN)/python -m benchmarks.qp_speed --data $(SYMMPC_TEST_DATA)/mpc_qp
	$(BIN)/python -m benchmarks.platoon
	$(BIN)/python -m benchmarks.platoon_safety
	$(BIN)/python -m benchmarks.highway_stop
	$(BIN)/python -m benchmarks.highway --runs 10000
	$(BIN)/python -m benchmarks.highway --sumo
	$(BIN)/python -m benchmarks.highway_ticks
	$(BIN)/python -m benchmarks.switched_speed
	$(BIN)/python -m benchmarks.gears $(wildcard $(SYMMPC_TEST_DATA)/drive_cycles/*.csv)
	$(BIN)/python -m benchmarks.consensus
	$(BIN)/python -m benchmarks.district_solar --data $(SYMMPC_TEST_DATA)
	$(BIN)/python -m benchmarks.avoidance_safety
	$(BIN)/python -m benchmarks.arm_problems --data $(SYMMPC_TEST_DATA)
	$(BIN)/python -m benchmarks.arm_people --data $(SYMMPC_TEST_DATA) --runs 1000
	$(BIN)/python -m benchmarks.arm_people --data $(SYMMPC_TEST_DATA) --runs 50 --waiting
	for fault in stall crash nan silence; do \
		$(BIN)/python -m benchmarks.arm_people --data $(SYMMPC_TEST_DATA) --runs 1000 --fault $$fault --brief || exit; \
	done
	$(BIN)/python -m benchmarks.arm_human_speed --runs 30
	$(BIN)/python -m benchmarks.arm_deadlines
	$(BIN)/python -m benchmarks.barn --data $(SYMMPC_TEST_DATA) --seed 2
	$(BIN)/python -m benchmarks.robot_people --runs 1000 --seed 1
	$(BIN)/python -m benchmarks.race_line --runs 200 --seed 4
	$(BIN)/python -m benchmarks.robot_load
	$(BIN)/python -m benchmarks.executor
	$(BIN)/python -m benchmarks.pendulum_push
	$(BIN)/python -m benchmarks.footprint

docs: install
	$(BIN)/python docs/parameters.py > docs/parameters.md

site: $(VENV)/.dev
	$(BIN)/mkdocs build

# The list of what the build compiles. A test says when it is out of date.
entries: $(VENV)/.dev
	cd test && $(abspath $(BIN))/python -m support.rehearsal > ../build/entries.json
	mv build/entries.json symmpc_ros/solvers/_jit/

install: $(VENV)/.installed

tools:
	@missing=""; \
	command -v $(firstword $(CC)) >/dev/null || missing="$$missing\n  a C compiler ($(CC))"; \
	command -v $(firstword $(CXX)) >/dev/null || missing="$$missing\n  a C++ compiler ($(CXX))"; \
	$(PYTHON) -c 'import sys; sys.exit(not (3, 10) <= sys.version_info < (3, 14))' 2>/dev/null \
		|| missing="$$missing\n  Python 3.10 to 3.13 (choose one with PYTHON=...)"; \
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || missing="$$missing\n  Python's venv module"; \
	test -f "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" \
		|| missing="$$missing\n  the Python headers (Python.h)"; \
	test -z "$$missing" || { printf "Missing:$$missing\nOn Debian or Ubuntu: %s\n" \
		"apt install build-essential python3-dev python3-venv" >&2; exit 1; }

# The build tools stay in the environment, so that a changed source is installed in seconds.
$(VENV)/.build-tools: pyproject.toml | tools
	@echo "Installing the ROS 2 wheels into $(VENV); the first time takes a few minutes."
	$(PYTHON) -m venv $(VENV)
	@sed -n '/^requires = \[/,/^\]/s/^ *"\(.*\)",$$/\1/p' pyproject.toml > $(VENV)/build-tools.txt
	$(PIP) -r $(VENV)/build-tools.txt
	@touch $@

$(VENV)/.installed: $(VENV)/.build-tools $(SOURCES)
	$(PIP) --no-build-isolation ".[all]"
	@touch $@

$(VENV)/.dev: $(VENV)/.build-tools | $(VENV)/.installed
	$(PIP) --no-build-isolation ".[all,dev,sumo]"
	@touch $@

$(VENV)/.peers: $(VENV)/.dev
	$(PIP) --no-build-isolation ".[all,dev,peers]"
	@touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(PIP) --no-build-isolation ".[all,dev,bench]"
	@touch $@

clean:
	rm -rf $(VENV) build *.egg-info
