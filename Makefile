PYTHON ?= python3
BIN := .venv/bin

SOURCE := models solvers auditing settlement adapters

.PHONY: demo test lowest lint catalogue speed loss quick

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: .venv/installed
	rm -rf build/demo
	$(BIN)/escalera example rpas build/demo
	$(BIN)/escalera audit build/demo --html build/demo.html
	@echo "The report is in build/demo.html"

test: .venv/installed
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# The tests on the oldest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n '/^dependencies/,/^test/s/.*"\([a-z0-9-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet --disable-pip-version-check -c build/lowest/pins.txt --editable '.[test]'
	build/lowest/bin/python -m pytest --numprocesses 2 --dist loadfile

speed loss quick: .venv/installed
	$(BIN)/python -m benchmarks $@

# Brings every catalogue up to date with the templates in the source. A new one has an empty translation.
catalogue: .venv/installed
	mkdir -p build
	$(BIN)/pybabel -q extract --mapping-file pyproject.toml --no-default-keywords --no-location --sort-output --no-wrap \
		--keywords "say say_plural:1,2 say_in:1c,2" --project Escalera --output-file build/messages.pot $(SOURCE)
	for file in adapters/language/*.po; do \
		$(BIN)/pybabel -q update --input-file build/messages.pot --output-file $$file --locale $$(basename $$file .po) \
			--no-wrap --no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date; \
	done

# mypy cannot follow setuptools' package-dir, so it reads a tree of links with the installed layout.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typing && mkdir -p build/typing/escalera
	cd build/typing/escalera && ln -s ../../../api/*.py $(addprefix ../../../,$(SOURCE)) .
	ln -s ../../benchmarks build/typing
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p escalera -p benchmarks
