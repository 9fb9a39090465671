name: Test

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"  # Mondays
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Give napari a display and OpenGL
        uses: pyvista/setup-headless-display-action@v3
        with:
          qt: true
          pyvista: false
      - run: python -m pip install --editable ".[test]"
      - run: python -m pytest --numprocesses auto --dist worksteal
      - run: python scripts/check_package.py

  checks:
    name: make ${{ matrix.targets }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        targets: [lint docs, test-slow, check-oldest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Give napari a display and OpenGL
        uses: pyvista/setup-headless-display-action@v3
        with:
          qt: true
          pyvista: false
      - run: make ${{ matrix.targets }}

  no-extras:
    name: From masks to a report, without any extra
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install . pytest
      - run: python -m pytest tests/test_without_extras.py

  pre-releases:
    name: The newest pre-release of ${{ matrix.package }}
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        package: [numba, napari]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Give napari a display and OpenGL
        uses: pyvista/setup-headless-display-action@v3
        with:
          qt: true
          pyvista: false
      - run: python -m pip install --editable ".[test]"
      # A separate step, so that pip may pass our upper bound on numba.
      - run: python -m pip install --upgrade --pre ${{ matrix.package }}
      - run: python -m pytest --numprocesses auto --dist worksteal
      # Only the slow tests compile the kernels again, with and without the cache.
      - if: matrix.package == 'numba'
        run: python -m pytest -m slow tests/curves
