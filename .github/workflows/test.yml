name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  # Every check: the rebuild of the libraries, the peers, MPI, the emulators, the sanitizers and the notebooks.
  full:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # The README's two commands, on each platform that has a prebuilt library.
  platform:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.x
      - run: deno task demo
      - run: deno task test
      - name: A compiled program finds its library
        shell: bash
        run: deno compile -A --output compiled tests/support/first_product.ts && ./compiled
