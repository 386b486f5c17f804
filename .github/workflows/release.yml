name: Release

# A tag such as v0.1.0 drafts a release. A run started by hand only builds the archives.
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95"
  MACOSX_DEPLOYMENT_TARGET: "11.0"

jobs:
  archive:
    strategy:
      fail-fast: false
      matrix:
        include:
          # Built on an old glibc, to load on more systems.
          - { os: ubuntu-22.04, command: dist }
          - { os: windows-latest, command: dist }
          - { os: macos-latest, command: dist-universal }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install ${{ env.RUSTUP_TOOLCHAIN }} --profile minimal
      - name: Check that the tag names the package's version
        if: github.ref_type == 'tag' && runner.os == 'Linux'
        run: grep -x "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - if: runner.os == 'macOS'
        run: rustup target add x86_64-apple-darwin aarch64-apple-darwin
      - run: cargo test --release --locked --test clap
      - run: cargo xtask ${{ matrix.command }} --locked
      - if: runner.os == 'Linux'
        run: .ci/install-check
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ runner.os }}
          path: target/dist/*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: archive
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum partialis-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes partialis-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
