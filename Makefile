PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1

.PHONY: install demo test lint format figures validate bench soak constraints clean

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/fishnet run examples/demo.toml -o out --data-dir out/data

test: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

validate: install
	$(BIN)/python -m validation $(ONLY) $(if $(PUBLISHED),--published '$(PUBLISHED)')

figures: install
	$(BIN)/python -m validation.gallery $(ONLY)

bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --only-binary :all: heyoka
	$(BIN)/python -m benchmarks $(ONLY)

soak: install
	$(BIN)/python -m tests.soak $(if $(SEED),--seed $(SEED))

constraints: install
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv out
