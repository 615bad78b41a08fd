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
        # Ubuntu 22.04 has glibc 2.35, the oldest that the docs promise.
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

  build-musl:
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      # Not as the job's container, since actions cannot run in Alpine on arm64.
      - run: >-
          docker run --rm --volume "$PWD:/build" --workdir /build rust:1.95-alpine
          sh -c 'apk add build-base nodejs npm && npm ci && node --test tests/fixtures.test.mjs'
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.os }}-musl
          path: sinkline.*.node
          if-no-files-found: error

  pack:
    needs: [build, build-musl]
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
      - run: node scripts/pack-release.mjs binaries tarballs --glibc 2.35
      - run: gh release create "$GITHUB_REF_NAME" tarballs/*.tgz --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
