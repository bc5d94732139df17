.PHONY: firmware dumps

# Without ECGTHESIS_TEST_DATA, the tests on MIT-BIH use what `make data` downloaded, if anything.
firmware: $(VENV) ## build the firmware for the host and the emulator, and compare both with the reference
	@$(MAKE) -s -C firmware
	ECGTHESIS_TEST_DATA=$${ECGTHESIS_TEST_DATA:-data} $(PYTHON) -m pytest -q -n 2 -m firmware tests/device tests/monitor
	$(PYTHON) -m ecgthesis monitor check data/dumps/*.txt $(if $(DUMP),"$$DUMP")

dumps: $(VENV) ## record data/dumps again from the emulator, after a change to the firmware
	$(PYTHON) firmware/record_dumps.py
