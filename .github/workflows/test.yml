name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # With windows, sound servers, a browser and authored discs.
  everything:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install -e ".[test]"
      - run: upscaler devices --test
      - run: upscaler transcode samples/bunny.vob -o bunny.mkv -m restore --preset veryfast
      # With CI set, a test whose tool is missing would fail instead of being skipped.
      - run: CI='' python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

  arm-without-opengl:
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install .
      - run: upscaler devices --test
      - run: upscaler transcode samples/bunny.vob -o bunny.mkv -m restore --preset veryfast
