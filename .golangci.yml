version: "2"
run:
  build-tags: [integration]
linters:
  default: standard
  enable: [errorlint, lll, misspell, nilerr, revive, unconvert, unparam, wastedassign]
  settings:
    lll: {line-length: 130, tab-width: 4}
    errcheck:
      # Printing to a console has no one to report to; files that are written check their Close.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln, os.Remove, (*os.File).Close, (io.Closer).Close]
    revive:
      rules:
        - {name: exported, arguments: [disable-checks-on-methods]}
        - {name: package-comments}
        - {name: unused-parameter}
        - {name: var-naming}
        - {name: error-strings}
        - {name: redefines-builtin-id}
        - {name: indent-error-flow}
        - {name: superfluous-else}
  exclusions:
    rules:
      - {linters: [errcheck], source: "defer .*Close\\(\\)"}
      # The fields of the kernel's structs have other widths on other architectures.
      - {linters: [unconvert], path: "_(linux|unix)\\.go$"}
formatters:
  enable: [gofmt]
issues:
  max-same-issues: 0
  max-issues-per-linter: 0
