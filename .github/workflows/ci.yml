# Runs .ci/run, which needs Debian and root. The container is privileged because some tests
# briefly change the runner's THP mode and its hugetlb pool.
name: CI

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: golang:1.26-bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v7
      - name: Let git read a checkout that another user owns
        run: git config --global --add safe.directory '*'
      - name: Keep the guests' kernels, the linter and Go's caches
        uses: actions/cache@v5
        with:
          path: |
            ~/.cache/pagebench
            ~/.cache/go-build
            /go/pkg/mod
          key: ci-${{ hashFiles('go.sum', '.ci/run', 'scripts/guest-kernel') }}
      - run: .ci/run
