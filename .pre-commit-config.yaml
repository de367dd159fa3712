# The linters come from .venv, so they are the versions that ./develop installed.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types: [python]
      - id: cython-lint
        name: cython-lint
        entry: .venv/bin/cython-lint
        language: system
        types: [cython]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy sparsestat
        language: system
        files: ^sparsestat/.*\.pyi?$
        pass_filenames: false
