# Each target installs what it needs into CACHE; see tools/setup.sh.
CACHE ?= $(or $(OCCT_PREVIEW_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/occt-preview)
BLENDER ?= 4.5
WINDOW ?= 4.3
BACKEND ?= opengl
JOBS ?= 2
export OCCT_PREVIEW_CACHE := $(CACHE)
export OCCT_PREVIEW_WINDOW := $(WINDOW)
export OCCT_PREVIEW_BACKEND := $(BACKEND)

PYTHON = "$(CACHE)/blender-$(BLENDER)/bin/python"
LINT = "$(CACHE)/lint/bin"
WITHOUT_WINDOW = tests --ignore tests/window --ignore tests/drivers
QUICK = tests/core tests/project/test_layers.py tests/ui/test_saved_settings.py \
  tests/render/test_channels.py tests/scene/test_bad_input.py

.PHONY: demo dist quick test accuracy test-all lint suite window-test windows-test driver-test soak parity sweep bench screenshots

demo: dist
	$(PYTHON) -m tools.demo $(if $(BLEND),"$(BLEND)")

dist:
	@tools/setup.sh blender-$(BLENDER)
	$(PYTHON) -m tools.package

quick: lint dist
	@tools/setup.sh web
	$(PYTHON) -m pytest -n $(JOBS) $(QUICK) $(ARGS)

test: lint dist
	$(MAKE) -o dist suite ARGS='-m "not accuracy" $(ARGS)'

accuracy: dist
	$(MAKE) -o dist suite ARGS='-m accuracy $(ARGS)'

test-all: lint dist
	for version in 4.2 4.5 5.2 5.3; do $(MAKE) -o dist suite BLENDER=$$version || exit; done
	for version in 4.3 5.2; do for backend in opengl vulkan; do \
	  $(MAKE) -o dist window-test WINDOW=$$version BACKEND=$$backend || exit; done; done
	$(MAKE) -o dist windows-test driver-test

lint:
	@tools/setup.sh lint
	$(LINT)/ruff check .
	$(LINT)/ruff format --check .
	$(LINT)/mypy --cache-dir "$(CACHE)/lint/mypy" addon tools

suite: dist
	@tools/setup.sh blender-$(BLENDER) occt-8.0 occt-7.9 draw web clang
	$(PYTHON) -m pytest -n $(JOBS) $(WITHOUT_WINDOW) --ignore tests/wine $(ARGS)

window-test: dist
	@tools/setup.sh occt-8.0 web window-$(WINDOW) window-5.2
	$(PYTHON) -m pytest -n $(JOBS) tests/window $(ARGS)

windows-test: dist
	@tools/setup.sh wine
	tools/wine.sh -m pytest -n $(JOBS) $(WITHOUT_WINDOW) $(ARGS)

driver-test: dist
	@tools/setup.sh blender-5.2 mesa web
	$(PYTHON) -m pytest -n $(JOBS) tests/drivers $(ARGS)

soak: dist
	@tools/setup.sh web wine
	OCCT_PREVIEW_EDITS=5000 $(PYTHON) -m pytest -v -n $(JOBS) tests/scene/test_random_edits.py
	OCCT_PREVIEW_CALLS=5000 tools/wine.sh -m pytest -v tests/wine -k many_calls

parity: dist
	@tools/setup.sh occt-8.0
	$(PYTHON) -m tools.parity $(FILES)

sweep: dist
	@tools/setup.sh occt-8.0 web
	$(PYTHON) -m tools.sweep $(FILES) $(if $(AGAINST),--against $(AGAINST)) $(ARGS)

bench: dist
	@tools/setup.sh occt-8.0 window-$(WINDOW) blender-5.3 wine
	$(PYTHON) -m tools.bench $(ARGS)

screenshots: demo
	@tools/setup.sh window-5.2 web occt-8.0
	$(PYTHON) -m tools.demo.screenshots
