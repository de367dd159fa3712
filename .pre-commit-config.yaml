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
        entry: bash -c 'source .venv/bin/activate && cython-lint "$@"' --  # it looks for pycodestyle on the path
        language: system
        types: [cython]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy sparsestat
        language: system
        files: ^sparsestat/.*\.pyi?$
        pass_filenames: false
