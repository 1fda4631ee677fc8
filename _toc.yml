format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: notebooks/00_first_look
  - caption: I. QUBO and constraints
    numbered: 2
    chapters:
      - file: notebooks/01_qubo
      - file: notebooks/02_sampling
      - file: notebooks/03_penalties
      - file: notebooks/04_binarising
      - file: notebooks/05_multipliers
  - caption: II. Integrating the continuous variables out
    numbered: 2
    chapters:
      - file: notebooks/06_delta_to_product
      - file: notebooks/07_dual_potential
      - file: notebooks/08_closed_form
      - file: notebooks/09_sectors
  - caption: III. The algorithm
    numbered: 2
    chapters:
      - file: notebooks/10_barzilai_borwein
      - file: notebooks/11_algorithm
      - file: notebooks/12_beyond
      - file: notebooks/13_your_own_model
  - caption: IV. The experiments
    numbered: 2
    chapters:
      - file: notebooks/14_qpmp
      - file: notebooks/15_experiments
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/equations
      - file: book/bibliography
      - file: book/instructors
  - caption: Software
    chapters:
      - file: book/manual
      - file: book/models
      - file: book/experiments
      - file: book/benchmarks
      - file: book/api
      - file: book/contributing
