name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: true

env:
  # Colab opens only notebooks that are in a Git branch, so the site is published through one.
  BOOK_PAGES_BRANCH: gh-pages

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # the packaging check installs from this clone
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.13
            3.11
          cache: pip
          cache-dependency-path: constraints.txt
      - run: bash .ci/run
      - name: Install TeX
        run: |
          sudo apt-get update
          sudo apt-get install --no-install-recommends texlive-xetex latexmk librsvg2-bin \
              texlive-latex-extra texlive-fonts-recommended fonts-texgyre fonts-texgyre-math \
              fonts-dejavu --yes
      - run: make pdf  # reuses the notebooks' run, and adds the PDF and its link to the site
      - uses: actions/upload-artifact@v6
        with:
          name: site
          path: _build/html

  # This job was written on Linux, where it cannot be run, so publishing does not wait for it.
  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]  # PuLP 3.3 and PuLP 4
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install -c constraints.txt -e ".[test]"
      - run: python -m pytest --ignore tests/book --ignore tests/assignments
      - run: jupyter execute notebooks/00_first_look.ipynb

  publish:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: site
          path: site
      - name: Replace the branch with the site
        working-directory: site
        env:
          TOKEN: ${{ secrets.GITHUB_TOKEN }}
        run: |
          touch .nojekyll
          git init --quiet
          git add --all
          git -c user.name="github-actions[bot]" \
              -c user.email="github-actions[bot]@users.noreply.github.com" \
              commit --quiet --message "Publish $GITHUB_SHA"
          git push --force "https://x-access-token:$TOKEN@${GITHUB_SERVER_URL#https://}/$GITHUB_REPOSITORY" \
              "HEAD:refs/heads/$BOOK_PAGES_BRANCH"
