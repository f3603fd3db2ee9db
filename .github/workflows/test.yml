name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        # Together, these are `make test-all`.
        target: [test, test-slow, test-native, test-bounds, test-installs]
    env:
      # The third-party test data is not in this repository.
      SYMMPC_TEST_DATA: none
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The oldest that is supported, Jazzy's, and the default.
          python-version: |
            3.10
            3.12
            3.11
      # The tests across hosts make network namespaces, which needs root.
      - run: sudo --preserve-env=CI,SYMMPC_TEST_DATA env "PATH=$PATH" make ${{ matrix.target }}
