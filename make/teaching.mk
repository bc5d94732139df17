# The simulator's screenshots and the course labs (docs/app.md, docs/teaching.md).

SETTINGS += VARIANT SUBMISSIONS ROSTER GRADES TIMEOUT
VARIANT ?= 1
GRADES ?= build/grades.csv
TIMEOUT ?= 30
# Passed through the environment, so that a folder's name may hold spaces and quotes.
export VARIANT SUBMISSIONS ROSTER GRADES TIMEOUT

.PHONY: screenshots labs grade test-labs

screenshots: $(VENV) ## take figures 5.7 to 5.12 again, in the app's browser test
	ECGTHESIS_SCREENSHOTS=results/figures $(PYTHON) -m pytest -q tests/app/test_browser.py -k tour

labs: $(VENV) ## write student copies and solutions to build/labs/ (VARIANT=7, or 1-25)
	@$(PYTHON) -m ecgthesis.labs build -- "$$VARIANT"

grade: $(VENV) ## grade the notebooks in SUBMISSIONS=folder; runs their code with your rights
	$(if $(SUBMISSIONS),,$(error name the folder: make grade SUBMISSIONS=folder))
	@$(PYTHON) -m ecgthesis.labs grade --out="$$GRADES" --timeout="$$TIMEOUT" \
		$${ROSTER:+--roster="$$ROSTER"} -- "$$SUBMISSIONS"

test-labs: $(VENV) ## show that the labs' solutions pass and that untouched copies fail
	$(PYTHON) -m pytest -q -n 2 -m labs
