name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    env:
      # The committed results do without INCART, which is the largest download.
      DATABASES: mitdb,svdb,nstdb,qtdb,ludb
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/cache@v4
        with:
          path: data/physionet
          key: physionet-${{ hashFiles('ecgthesis/io/databases.py') }}
          restore-keys: physionet-
      - run: bash .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: results/site
