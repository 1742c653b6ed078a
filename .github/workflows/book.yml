# Tests every change, and publishes main on GitHub Pages.
# Once, in the repository's settings, set Pages > Source to "GitHub Actions".
name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Debian, because Ubuntu's chromium package is a snap.
    container: python:${{ matrix.python }}-bookworm
    timeout-minutes: 90
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
        env:  # for the links to Colab and Binder, which cannot read a private repository
          EPICOURSE_REPOSITORY: ${{ !github.event.repository.private && github.repository || '' }}
      - if: matrix.python == '3.13'
        uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test-lowest

  # The commands that the README gives for a machine without make.
  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    env:
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -r requirements.txt
      - run: python -m pytest -q -n auto --dist loadscope -m "not browser"
      - run: python -m tools.book

  # The branch that Colab and Binder read: see docs/publishing.md.
  launch:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: test
    runs-on: ubuntu-latest
    concurrency: launch
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - if: ${{ !github.event.repository.private }}
        env:
          EPICOURSE_REPOSITORY: ${{ github.repository }}
        run: |
          python -m pip install hatchling -e .
          python -m tools.launch "$RUNNER_TEMP/launch"
          git checkout --quiet --orphan launch
          git --work-tree "$RUNNER_TEMP/launch" add --all
          git -c user.name=github-actions -c user.email=github-actions@users.noreply.github.com \
            commit --quiet --message "Notebooks of $GITHUB_SHA"
          git push --force origin HEAD:refs/heads/launch-notebooks

  publish:
    needs: launch
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v4
