name: CI

on:
  push:
    branches: [main]
  pull_request:
  # An advisory can appear with no change of ours.
  schedule:
    - cron: "17 5 * * 1"

permissions:
  contents: read

concurrency:
  group: ${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  tests:
    if: github.event_name != 'schedule'
    runs-on: ubuntu-24.04
    # On Debian, and as root, tests/run installs Chromium by itself.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # The test of an upgrade deploys an earlier release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - name: Install what tests/run needs
        run: |
          apt-get update -qq
          apt-get install -qq --yes --no-install-recommends python3-venv jq
          rustup component add clippy rustfmt
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  # Apart from .ci/run, which needs no network beyond the package registries.
  advisories:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Check the dependencies against RustSec's advisories
        run: |
          source tests/setup.sh
          use_python_tools lint
          cargo deny --locked --workspace check advisories
