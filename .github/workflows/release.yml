name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  # A program starts on any glibc that is no older than the one it was built with.
  glibc:
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    container: buildpack-deps:bullseye
    steps:
      - uses: actions/checkout@v6
      - name: Check that the tag names this version
        run: grep -qx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - uses: dtolnay/rust-toolchain@master
        with:
          toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
      - run: scripts/build-archive
      - run: scripts/test-archive target/dist/*.tar.gz
      - run: cargo install --locked cargo-deb && scripts/build-deb --output target/dist/
      - uses: actions/upload-artifact@v7
        with:
          name: glibc-${{ matrix.os }}
          path: target/dist/*

  # This one is static, so it starts on any Linux.
  musl:
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v6
      - run: sudo apt-get update && sudo apt-get install -y musl-tools
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --target "$(uname -m)-unknown-linux-musl"
      # These machines may not mount a file system, and with `CI` set that would fail a test.
      - run: env -u CI cargo test --locked
      - run: TARGET_CC=musl-gcc scripts/build-archive "$(uname -m)-unknown-linux-musl"
      - run: scripts/test-archive target/dist/*.tar.gz
      - uses: actions/upload-artifact@v7
        with:
          name: musl-${{ matrix.os }}
          path: target/dist/*

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: scripts/build-archive
      - uses: actions/upload-artifact@v7
        with:
          name: macos
          path: target/dist/*

  publish:
    needs: [glibc, musl, macos]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: sha256sum rmake* >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --generate-notes rmake* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
