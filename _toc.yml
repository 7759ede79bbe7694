format: jb-book
root: book/index
parts:
  - caption: The paper, re-run
    chapters:
      - file: book/algorithm
      - file: book/eigenvalues
      - file: book/lognormal
      - file: book/eos
      - file: book/theory
      - file: book/claims
  - caption: Further than the paper
    chapters:
      - file: book/ground-states
      - file: book/medium
      - file: book/continuum
      - file: book/sea-quarks
      - file: book/trust
      - file: book/artefacts
  - caption: Side roads
    chapters:
      - file: book/precision
      - file: book/beyond
  - caption: Look-up
    chapters:
      - file: book/paper-map
      - file: book/notation
      - file: book/references
  - caption: Manual
    chapters:
      - file: book/manual/walkthrough
      - file: book/manual/from-arrays
      - file: book/manual/smooth
      - file: book/manual/book
      - file: book/manual/commands
      - file: book/manual/description
      - file: book/manual/formats
      - file: book/manual/analysis
      - file: book/manual/ground-states
      - file: book/manual/own-solver
      - file: book/manual/sea-quarks
      - file: book/manual/channels
      - file: book/manual/long-runs
      - file: book/manual/files
      - file: book/manual/api
      - file: data/README
      - file: data/continuum/README
      - file: data/medium/README
      - file: data/sea/README
      - file: data/beyond/README
      - file: book/manual/benchmarks
      - file: book/manual/architecture
