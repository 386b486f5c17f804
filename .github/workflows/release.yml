name: Release

# A tag such as v0.1.0 drafts a release. A run started by hand only builds and checks.
# This workflow has never been run.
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
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install ${{ env.RUSTUP_TOOLCHAIN }} --profile minimal
      - name: Check that the tag names the package's version
        if: github.ref_type == 'tag' && runner.os == 'Linux'
        run: grep -x "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - if: runner.os == 'macOS'
        run: rustup target add x86_64-apple-darwin aarch64-apple-darwin
      - run: cargo test --release --locked --no-fail-fast
      - run: cargo xtask ${{ matrix.command }} --locked
      - if: runner.os == 'Linux'
        run: |
          .ci/install-check
          sudo apt-get update && sudo apt-get install -y libasound2-dev libgl1-mesa-dri xvfb
      - name: Check the archive, and that its runtime is linked statically
        if: runner.os == 'Windows'
        shell: bash
        run: |
          python -m pip install pefile pytest
          PARTIALIS_ARCHIVE=$(echo target/dist/*.zip) python -m pytest tests/cross/test_windows_archive.py
      - if: runner.os == 'macOS'
        run: codesign --verify --strict target/bundled/Partialis.clap target/bundled/Partialis.vst3
      - name: clap-validator and pluginval (untested)
        run: bash .ci/validate
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ runner.os }}
          path: target/dist/*
          if-no-files-found: error

  cross:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/cross

  # No release waits for it or ships it, until it has passed and been played in a host.
  audio-unit:
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install ${{ env.RUSTUP_TOOLCHAIN }} --profile minimal
      - run: cargo xtask audio-unit --locked
      - name: auval (untested)
        run: |
          mkdir -p ~/Library/Audio/Plug-Ins/Components
          cp -R target/bundled/Partialis.component ~/Library/Audio/Plug-Ins/Components
          # It lists new units only when it starts.
          killall -9 AudioComponentRegistrar || true
          auval -strict -v aumf Efct Prtl
          auval -strict -v aumu Play Prtl

  draft:
    if: github.ref_type == 'tag'
    needs: [archive, cross]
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
