name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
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
