# This workflow has not been run yet: gridbend was developed on Linux, away from GitHub.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  OMP_NUM_THREADS: "1"

jobs:
  library:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[hdf5]" hypothesis pytest pytest-xdist
      - run: python -m pytest --numprocesses auto "@.ci/library-tests.txt"

  linux:
    strategy:
      fail-fast: false
      matrix:
        command: [.ci/run, make test-workflows]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.13
            3.12
            3.11
      - run: ${{ matrix.command }}
