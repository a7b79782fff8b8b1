# Runs on real x86-64 kernels, in virtual machines. Everything is cross-built first, so the
# machines need no Go.
name: illumos and Solaris

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  real-system:
    strategy:
      fail-fast: false
      matrix:
        goos: [illumos, solaris]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-go@v7
        with:
          go-version-file: go.mod
      - run: scripts/prove-host build ${{ matrix.goos }}
      # These two steps must succeed, because the actions copy nothing back from the machine after a failure.
      - if: matrix.goos == 'illumos'
        uses: vmactions/omnios-vm@v1
        with:
          usesh: true
          run: sh scripts/prove-host run && touch dist/proof/passed || true
      - if: matrix.goos == 'solaris'
        uses: vmactions/solaris-vm@v1
        with:
          usesh: true
          run: sh scripts/prove-host run && touch dist/proof/passed || true
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.goos }}
          path: dist/proof/proof.tar.gz
      - name: Fail unless the proof passed
        run: cat dist/proof/results/summary.txt && test -f dist/proof/passed
