.PHONY: site book

site: $(VENV_SITE) ## make all, then build the searchable book in results/site/
	@$(PLANNED) $(MAKE) $(TWO_JOBS) book

ifdef ECGTHESIS_PLAN
book: published
	@$(COMPENDIUM) book $(OUT) build/book/source $(EXECUTED)
	@rm -rf build/book/html
	$(BIN)/sphinx-build -q -W --keep-going -E -c docs/site -d build/book/doctrees build/book/source build/book/html
	@$(COMPENDIUM) links build/book/html
	@rm -rf $(OUT)/site && mv build/book/html $(OUT)/site
	@echo "Open $(OUT)/site/index.html"
endif
