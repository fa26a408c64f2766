# Each target installs what it needs into CACHE; see tools/setup.sh.
CACHE ?= $(or $(OCCT_PREVIEW_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/occt-preview)
BLENDER ?= 4.5
WINDOW ?= 4.3
BACKEND ?= opengl
export OCCT_PREVIEW_CACHE := $(CACHE)
export OCCT_PREVIEW_WINDOW := $(WINDOW)
export OCCT_PREVIEW_BACKEND := $(BACKEND)

PYTHON = "$(CACHE)/blender-$(BLENDER)/bin/python"
LINT = "$(CACHE)/lint/bin"

.PHONY: demo dist test lint suite window-test parity bench screenshots

demo: dist
	$(PYTHON) -m tools.demo $(if $(BLEND),"$(BLEND)")

dist:
	@tools/setup.sh blender-$(BLENDER)
	$(PYTHON) -m tools.package

test: lint suite

lint:
	@tools/setup.sh lint
	$(LINT)/ruff check .
	$(LINT)/ruff format --check .
	$(LINT)/mypy addon tools

suite: dist
	@tools/setup.sh occt-8.0 occt-7.9 draw web clang
	$(PYTHON) -m pytest tests --ignore tests/window $(ARGS)

window-test: dist
	@tools/setup.sh occt-8.0 window-$(WINDOW) window-5.2
	$(PYTHON) -m pytest tests/window $(ARGS)

parity: dist
	@tools/setup.sh occt-8.0
	$(PYTHON) -m tools.parity $(FILES)

bench: dist
	@tools/setup.sh occt-8.0 window-$(WINDOW)
	$(PYTHON) -m tools.bench $(ARGS)

screenshots: demo
	@tools/setup.sh window-$(WINDOW) web
	$(PYTHON) -m tools.demo.screenshots
