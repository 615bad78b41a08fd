name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        # The oldest Ubuntu, so that the binaries need an old glibc.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15-intel, macos-15, windows-2022]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: npm ci
      - run: node --test tests/fixtures.test.mjs
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.os }}
          path: sinkline.*.node
          if-no-files-found: error

  pack:
    needs: build
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          path: binaries
          merge-multiple: true
      - run: npm ci --ignore-scripts && npx tsc
      - run: node scripts/pack-release.mjs binaries tarballs
      - run: gh release create "$GITHUB_REF_NAME" tarballs/*.tgz --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
