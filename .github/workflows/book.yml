# Runs the tests, builds the book and publishes it.
# Once, under Settings > Pages, set the source to GitHub Actions.
name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/run installs Debian's packages; Ubuntu's Chromium is a snap
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - name: Let git read a checkout that belongs to the runner's user
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  build:
    if: github.event_name != 'pull_request' # the tests build the book too
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: read
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - id: pages
        uses: actions/configure-pages@v6
      - name: Install XeLaTeX
        run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends
          texlive-xetex texlive-latex-extra texlive-fonts-recommended texlive-plain-generic
          fonts-freefont-otf latexmk
      - name: Install the package
        run: make .venv
      - name: Run the chapters and render the book
        env:
          ADDRESS: ${{ steps.pages.outputs.base_url }}
          SOFTWARE: ${{ github.server_url }}/${{ github.repository }}@${{ github.sha }}
        # Name your own ensembles here.
        run: .venv/bin/manypions book --pdf --url "$ADDRESS" --repository "$SOFTWARE"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    needs: [test, build]
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
