.PHONY: test-wheel

# Everything happens in a temporary folder, so that the checkout cannot stand in for a file that the wheel lacks.
test-wheel: ## build the wheel, install it without extras outside the checkout, and run the command there
	set -e; checkout=$$PWD; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
	$(BASE_PYTHON) -m venv "$$folder/venv"; cd "$$folder"; unset PYTHONPATH; \
	pip="venv/bin/python -m pip --quiet --disable-pip-version-check"; \
	$$pip wheel --no-deps --wheel-dir dist "$$checkout"; \
	$$pip install --no-compile --constraint "$$checkout/constraints.txt" dist/*.whl; \
	venv/bin/python -I "$$checkout/tests/cli/installed.py"
