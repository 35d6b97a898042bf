PYTHON := .venv/bin/python
export QT_QPA_PLATFORM ?= offscreen
export PYTHONPATH := $(CURDIR)/scripts:$(CURDIR)/benchmarks

.PHONY: demo test test-oldest test-newer lint zip check-zip bench bench-reading scale fit-study fault-study simulation-study depth-study surface-study volume-study estimator-study examples accuracy sample-field reference models screenshots

demo:
	@scripts/setup.sh run
	/usr/bin/python3 scripts/demo.py build/demo

test:
	@scripts/setup.sh test
	$(PYTHON) -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-oldest:
	@scripts/setup.sh test
	scripts/oldest_python.sh scripts/check_oldest.py $(if $(ALL),--all)

test-newer:
	@scripts/setup.sh test
	for release in $(or $(RELEASES),trixie testing); do scripts/test_in_root.sh $$release || exit; done

# mypy names a package after its folder, so it is given a link called stratakrig.
lint:
	@scripts/setup.sh test
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m bandit --quiet --recursive __init__.py core algorithms plugin
	@link=$$(mktemp -d) && ln -s "$(CURDIR)" "$$link/stratakrig" && cd "$$link" && \
	"$(CURDIR)/$(PYTHON)" -m mypy --config-file stratakrig/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
	-p stratakrig.core -p stratakrig.algorithms -p stratakrig.plugin; status=$$?; rm -r "$$link"; exit $$status

zip:
	@command -v python3 >/dev/null || scripts/setup.sh run
	python3 scripts/build_zip.py dist/stratakrig.zip

check-zip: zip
	@scripts/setup.sh run
	/usr/bin/python3 scripts/demo.py build/demo-from-zip --zip dist/stratakrig.zip

bench:
	@scripts/setup.sh bench
	$(PYTHON) benchmarks/speed.py $(JOBS)

fit-study:
	@scripts/setup.sh bench
	$(PYTHON) benchmarks/studies/fit_study.py

fault-study volume-study simulation-study depth-study surface-study estimator-study:
	@scripts/setup.sh test
	$(PYTHON) benchmarks/studies/$(subst -,_,$@).py

bench-reading:
	@scripts/setup.sh test
	$(PYTHON) benchmarks/reading.py

scale:
	@scripts/setup.sh test
	$(PYTHON) benchmarks/scale.py $(JOBS)

examples:
	@scripts/setup.sh run
	/usr/bin/python3 -c "import checkout, runpy; checkout.expose(); \
	runpy.run_path('examples/robust_estimators.py', run_name='__main__')" build/examples

# Without a fixed seed, Qt writes the XML's attributes in another order each time.
models:
	@scripts/setup.sh run
	QT_HASH_SEED=0 /usr/bin/python3 scripts/build_models.py

screenshots: zip
	@scripts/setup.sh screenshots
	/usr/bin/python3 scripts/in_window/screenshots.py docs/images

reference:
	@scripts/setup.sh run
	/usr/bin/python3 scripts/reference.py

accuracy:
	@scripts/setup.sh test
	$(PYTHON) benchmarks/studies/accuracy.py
	$(PYTHON) benchmarks/studies/simulation_paths.py

sample-field:
	@scripts/setup.sh run
	/usr/bin/python3 scripts/sample_field.py plugin/sample
