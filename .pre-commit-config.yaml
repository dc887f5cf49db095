# The hooks use the project's own environment, so they agree with .ci/run. Install them with `pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff
        entry: ruff check --fix
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, pyi]
      - id: layout
        name: direction of imports
        entry: pytest -q tests/test_layout.py
        language: system
        files: ^pylops_rom/
        pass_filenames: false
